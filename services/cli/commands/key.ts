import { existsSync } from "node:fs";
import type { Command } from "commander";
import { createKey } from "../../../src/access/keys.js";
import { type Role, ROLES } from "../../../src/access/roles.js";
import { BatonError, quote } from "../../../src/model/errors.js";
import { flag, names, oneOf } from "../flags/values.js";
import { readKeys, writeKeys } from "../input/keys-file.js";
import { table } from "../output/table.js";
import { note, print, printJson } from "../output/terminal.js";

interface KeyFlags {
  readonly keys: string;
  readonly json?: boolean;
}

interface CreateFlags extends KeyFlags {
  readonly role: Role;
  readonly queues?: readonly string[];
}

export function defineKey(program: Command): void {
  const parent = program.command("key").description("make, list and revoke the API keys in a server's keys file");
  const define = (syntax: string, description: string): Command =>
    parent
      .command(syntax)
      .description(description)
      .requiredOption("--keys <file>", "the keys file")
      .option("--json", "print JSON, for scripts");

  define("create <name>", "make a key, keep its hash and print it, this once")
    .addOption(flag("--role <role>", ROLES.join(", "), oneOf(ROLES)).makeOptionMandatory())
    .addOption(flag("--queues <names>", "limit it to these queues, separated by commas", names))
    .action(create);
  define("list", "list the keys' names, roles and queues").action(list);
  define("revoke <name>", "remove a key; running servers notice within about a second").action(revoke);
}

async function create(name: string, { keys: file, role, queues, json }: CreateFlags): Promise<void> {
  const entries = existsSync(file) ? await readKeys(file) : [];
  if (entries.some((entry) => entry.name === name)) {
    throw new BatonError("already_exists", `${file} has a key named ${quote(name)}: revoke it, or choose another name`);
  }
  const { key, entry } = createKey({ name, role, queues });
  await writeKeys(file, [...entries, entry]);
  if (json) printJson({ name, role, queues, key });
  else print(key);
  if (!json) note(`Copy the key now: ${file} holds only its hash.`);
}

async function list({ keys: file, json }: KeyFlags): Promise<void> {
  const items = (await readKeys(file)).map(({ hash, ...grant }) => grant);
  if (json) printJson({ items });
  else if (items.length === 0) note("No keys.");
  else
    print(
      await table(items, {
        name: (key) => key.name,
        role: (key) => key.role,
        queues: (key) => key.queues?.join(", ") ?? "(all)",
      }),
    );
}

async function revoke(name: string, { keys: file, json }: KeyFlags): Promise<void> {
  const entries = await readKeys(file);
  const kept = entries.filter((entry) => entry.name !== name);
  if (kept.length === entries.length) throw new BatonError("not_found", `${file} has no key named ${quote(name)}`);
  await writeKeys(file, kept);
  if (json) printJson({ name, revoked: true });
  else print(`${name} revoked`);
}
