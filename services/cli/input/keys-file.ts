// The file in which a server's keys are kept, as hashes.
import { chmod, chown, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { checkEntries, type KeyEntry, Keyring } from "../../../src/access/keys.js";
import { ROLES } from "../../../src/access/roles.js";
import { readTexts } from "../../../src/json/read.js";
import type { JsonValue } from "../../../src/json/value.js";
import { messageOf } from "../../../src/model/errors.js";
import { type Millis, SECOND } from "../../../src/model/time.js";
import type { Logger } from "../../../src/ports/logger.js";
import { usageError } from "../exit.js";
import { readDocument } from "./document.js";

const RELOAD_INTERVAL: Millis = SECOND;

export function readKeys(file: string): Promise<KeyEntry[]> {
  return readDocument(file, (value) => {
    const entries = (value.fields(["keys"]).keys ?? value.missing("keys")).list().map(readEntry);
    checkEntries(entries);
    return entries;
  });
}

/**
 * By a rename, so that a server never reads half of it. A new file is for its owner alone. An old one keeps its place
 * behind a link, its owner and its mode, or else a server might not see the change, and go on admitting a revoked key.
 */
export async function writeKeys(file: string, keys: readonly KeyEntry[]): Promise<void> {
  const path = await realpath(file).catch(() => file);
  const draft = `${path}.${process.pid}.tmp`;
  const old = await stat(path).catch(() => undefined);
  try {
    await writeFile(draft, `${JSON.stringify({ keys }, undefined, 2)}\n`, { mode: 0o600 });
    if (old) {
      await chown(draft, old.uid, old.gid);
      await chmod(draft, old.mode);
    }
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw usageError(`cannot write ${file}: ${messageOf(error)}`);
  }
}

/** The file's keys, kept up to date. It is polled, since a mounted secret is swapped in ways that no watcher sees. */
export async function followKeys(file: string, logger: Logger): Promise<Keyring> {
  const first = await readKeys(file);
  const keys = new Keyring(first);
  let last = JSON.stringify(first);
  const reload = async (): Promise<void> => {
    const read = await readKeys(file).catch(messageOf);
    if (JSON.stringify(read) === last) return;
    last = JSON.stringify(read);
    if (typeof read === "string") {
      logger.error({ error: read }, "the keys file cannot be used, so the keys stay as they were");
    } else {
      keys.replace(read);
      logger.info({ count: read.length }, "keys reloaded");
    }
  };
  const timer = setTimeout(() => void reload().then(() => timer.refresh()), RELOAD_INTERVAL).unref();
  return keys;
}

function readEntry(value: JsonValue): KeyEntry {
  const { name, role, queues, hash } = value.fields(["name", "role", "queues", "hash"]);
  // Elsewhere null counts as missing, which here would grant every queue.
  if (!queues) value.entries().get("queues")?.expected("a list, or left out for all queues");
  return {
    name: name?.string() ?? value.missing("name"),
    role: role?.oneOf(ROLES) ?? value.missing("role"),
    queues: queues && readTexts(queues),
    hash: hash?.string() ?? value.missing("hash"),
  };
}
