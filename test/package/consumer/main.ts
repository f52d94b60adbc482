// A user's program: a task, a chain and a schedule through a server, and a status through the published contract.
import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { Client, credentials } from "@grpc/grpc-js";
import { loadSync, type ServiceDefinition } from "@grpc/proto-loader";
import { chain, connect } from "baton-queue";
import { double, sum } from "./handlers.js";

const address = process.argv[2] ?? "";
const baton = await connect(`grpc://${address}`);

const task = await baton.add(sum, { a: 5, b: 4 });
const taskResult: number = await task.result();
const chainResult: number = await (await baton.add(chain(sum, { a: 5, b: 4 }).next(double))).result();
await baton.schedule("often", "* * * * * *", double.with(21));
await baton.close();

const contract = createRequire(import.meta.url).resolve("baton-queue/proto/baton/v1/schedule_service.proto");
const services = loadSync(contract, { includeDirs: [join(contract, "../../..")], defaults: true });
const method = (services["baton.v1.ScheduleService"] as ServiceDefinition).GetSchedule;
const client = new Client(address, credentials.createInsecure());
const getSchedule = promisify((done: (error: Error | null, answer?: object) => void) => {
  client.makeUnaryRequest(method.path, method.requestSerialize, method.responseDeserialize, { name: "often" }, done);
}) as () => Promise<{ schedule: { runs: unknown[] } }>;
while ((await getSchedule()).schedule.runs.length === 0) await sleep(100);
client.close();

console.log(JSON.stringify({ taskResult, chainResult }));
