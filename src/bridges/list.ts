// A plain list, as shell scripts and the Go library grq fill it: each item is one task's payload.
import { isJsonBytes } from "../json/body.js";
import { JSON_CONTENT_TYPE } from "../model/spec.js";
import type { Layout } from "./bridge.js";
import type { ReadJob } from "./delivery.js";
import { SCRIPTS } from "./scripts.js";

export interface ListOptions {
  /** The end that holds the oldest item. Default: the left, for producers that use RPUSH. */
  readonly pop?: "left" | "right";
}

export function plainLists({ pop = "left" }: ListOptions = {}): Layout {
  return (bridge, lists) => {
    const routines = new Map(
      lists.map((list) => {
        const defaults = bridge.defaultsFor(list);
        const read: ReadJob = ({ body }) => ({
          ...defaults,
          payload: body,
          contentType: defaults.contentType ?? (isJsonBytes(body) ? JSON_CONTENT_TYPE : "application/octet-stream"),
        });
        const take = { script: SCRIPTS.takeItems, keys: [list], args: [pop === "left" ? "LPOP" : "RPOP"] };
        return [`redisQueue/${list}`, bridge.drain({ inbox: bridge.inboxOf(list), read }, take)];
      }),
    );
    bridge.redis.listen([...routines.keys()], (channel) => routines.get(channel)?.wake());
  };
}
