import { refuseUnknown } from "../model/check/options.js";
import { Baton } from "./baton.js";
import { type CodecChoice, listCodecs } from "./codecs.js";
import { isPlainObject } from "./json.js";
import { type BackendTarget, isServerUrl, openApi, type OpenOptions } from "./open.js";

export interface ConnectOptions extends OpenOptions {
  /** For every task whose definition names none. Default: JSON. */
  readonly codec?: CodecChoice;
}

const TARGETS = ["backend", "broker", "store", "server"] as const;
const SETTINGS: readonly (keyof ConnectOptions)[] = [
  "namespace",
  "lease",
  "logger",
  "codec",
  "apiKey",
  "tls",
  "listeners",
];

/** With no options, tasks are kept in the SQLite file `.baton/baton.db`. */
export function connect(options?: ConnectOptions): Promise<Baton>;
/** `target` is the URL of a backend, `grpc://host:port` for a Baton server, or your own client or pool. */
export function connect(
  target: BackendTarget,
  options?: Omit<ConnectOptions, (typeof TARGETS)[number]>,
): Promise<Baton>;
export async function connect(target: BackendTarget = {}, more: ConnectOptions = {}): Promise<Baton> {
  refuseUnknown(more, SETTINGS);
  const options: ConnectOptions = { ...more, ...toOptions(target) };
  refuseUnknown(options, [...TARGETS, ...SETTINGS]);
  // Checked first, so that a refusal leaves no connection open.
  const codec = listCodecs(options.codec);
  return new Baton(await openApi(options), { logger: options.logger, codec });
}

/** A driver's client is an instance of a class, which is how it is told from options. */
function toOptions(target: BackendTarget): ConnectOptions {
  if (isPlainObject(target)) return target;
  return isServerUrl(target) ? { server: target } : { backend: target };
}
