import { describeConformance } from "../support/conformance.js";
import { natsCanReplicate, startNatsCluster } from "../support/nats-cluster.js";

describeConformance("nats", { publishing: true });

if (natsCanReplicate()) {
  describeConformance("nats", { title: "nats cluster", start: startNatsCluster, publishing: true, outages: false });
}
