import { describeConformance } from "../support/conformance.js";

describeConformance("nats", { publishing: true });
