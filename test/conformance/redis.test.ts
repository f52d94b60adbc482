import { describeConformance } from "../support/conformance.js";
import { startRedisCluster } from "../support/redis-topologies.js";

describeConformance("redis", { publishing: true });
describeConformance("redis", { title: "redis cluster", start: startRedisCluster, publishing: true, outages: false });
