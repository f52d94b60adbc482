import { describeConformance } from "../support/conformance.js";
import { begin } from "../support/sql-clients.js";

describeConformance("mysql", { publishing: true, begin });
