// npm run test:failover
import { delimiter } from "node:path";
import { startVitest } from "vitest/node";
import { installCurrentNats } from "../../../scripts/current-nats.js";

process.env.PATH = `${installCurrentNats()}${delimiter}${process.env.PATH}`;
const files =
  process.argv.length > 2
    ? process.argv.slice(2)
    : ["test/chaos/failover/", "test/conformance/nats", "test/backends/nats/kills"];
const vitest = await startVitest("test", files, { config: "test/chaos/vitest.config.js", watch: false, maxWorkers: 1 });
await vitest.close();
