import type { Command } from "commander";
import { addBackendFlags, DEFAULT_SERVER } from "../connection.js";
import { usageError } from "../exit.js";
import { addListeningFlags, DEFAULT_HTTP, LISTENING_GROUP } from "../flags/listening.js";
import { addServiceFlags, type ServiceFlags, serviceOptions } from "../flags/service.js";
import { addWorkFlags, WORK_GROUP, workerOptions, type WorkFlags } from "../flags/work.js";

interface ServeFlags extends ServiceFlags, WorkFlags {
  readonly grpc: string;
  readonly handlers?: string;
}

export function defineServe(program: Command): void {
  const command = program
    .command("serve")
    .description("run a server; by default on a SQLite file under .baton/")
    .option("--handlers <file>", "also run a worker with these handlers")
    .action(serve);
  addBackendFlags(command);
  addWorkFlags(command);
  command
    .optionsGroup(LISTENING_GROUP)
    .option("--grpc <host:port>", "where gRPC listens; port 0 takes a free one", DEFAULT_SERVER);
  addListeningFlags(command, DEFAULT_HTTP);
  addServiceFlags(command);
}

async function serve(flags: ServeFlags, command: Command): Promise<void> {
  const { grpc, handlers: file } = flags;
  if (file === undefined) refuseWorkFlags(command);
  const work = file === undefined ? undefined : { file, options: workerOptions(flags) };
  const options = await serviceOptions(flags);
  const { runServer } = await import("../../server/server.js");
  await runServer({ ...options, grpc, work });
}

/** Variables are let through, since servers and workers often share an environment. */
function refuseWorkFlags(command: Command): void {
  const given = command.options.find(
    (option) =>
      option.helpGroupHeading === WORK_GROUP && command.getOptionValueSource(option.attributeName()) === "cli",
  );
  if (given) throw usageError(`--${given.name()} is for a worker, so it needs --handlers`);
}
