import { featuresOn } from "./features.js";

featuresOn("redis");
