import { describeConformance } from "../support/conformance.js";

describeConformance("redis", { publishing: true });
