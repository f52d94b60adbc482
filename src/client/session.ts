import type { Api } from "../api/api.js";
import type { Logger } from "../ports/logger.js";
import type { Codecs } from "./codecs.js";
import type { Waits } from "./waits.js";

/** What the parts of one connection share. */
export interface Session {
  readonly api: Api;
  readonly codecs: Codecs;
  readonly logger: Logger;
  readonly waits: Waits;
}
