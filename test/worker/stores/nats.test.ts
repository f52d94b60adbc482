import { featuresOn } from "./features.js";

featuresOn("nats");
