import type { Command } from "commander";
import { addConnectionFlags } from "../connection.js";
import { addListeningFlags } from "../flags/listening.js";
import { addServiceFlags, type ServiceFlags, serviceOptions } from "../flags/service.js";
import { addWorkFlags, workerOptions, type WorkFlags } from "../flags/work.js";

export function defineWorker(program: Command): void {
  const command = program
    .command("worker")
    .description("run the handlers of a file; by default on a SQLite file under .baton/")
    .argument("<file>", "JavaScript or TypeScript whose default export holds the handlers")
    .action(work);
  addWorkFlags(command);
  addConnectionFlags(command);
  addListeningFlags(command, "off");
  addServiceFlags(command);
}

async function work(file: string, flags: ServiceFlags & WorkFlags): Promise<void> {
  const options = await serviceOptions(flags);
  const { runWorker } = await import("../../worker/worker.js");
  await runWorker({ ...options, work: { file, options: workerOptions(flags) } });
}
