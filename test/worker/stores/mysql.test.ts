import { featuresOn } from "./features.js";

featuresOn("mysql");
