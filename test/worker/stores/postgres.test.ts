import { featuresOn } from "./features.js";

featuresOn("postgres");
