import { featuresOn } from "./features.js";

featuresOn("sqlite");
