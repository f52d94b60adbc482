// Counts what this process holds on to, in private fields and closures too.
import { EventEmitter, getEventListeners } from "node:events";
import { Session } from "node:inspector/promises";
import { types } from "node:util";

const sum = (counts: number[]) => counts.reduce((total, count) => total + count, 0);

/** Every object that survives a garbage collection. */
async function liveObjects(): Promise<object[]> {
  const session = new Session();
  session.connect();
  try {
    const { result } = await session.post("Runtime.evaluate", { expression: "Object.prototype" });
    const { objects } = await session.post("Runtime.queryObjects", { prototypeObjectId: result.objectId });
    const functionDeclaration = "function () { globalThis.liveObjects = this }";
    await session.post("Runtime.callFunctionOn", { objectId: objects.objectId, functionDeclaration });
    return globalThis.liveObjects;
  } finally {
    delete globalThis.liveObjects;
    session.disconnect();
  }
}

export async function takeCensus(): Promise<Record<string, number>> {
  const objects = await liveObjects();
  // The prototype of a subclass passes for an instance.
  const instancesOf = (type) => objects.filter((it) => it instanceof type && !Object.hasOwn(it, "constructor"));
  return {
    mapEntries: sum(objects.filter(types.isMap).map((map) => map.size)),
    setEntries: sum(objects.filter(types.isSet).map((set) => set.size)),
    promises: objects.filter(types.isPromise).length,
    listeners: sum(instancesOf(EventEmitter).flatMap((it) => it.eventNames().map((name) => it.listenerCount(name)))),
    abortListeners: sum(instancesOf(AbortSignal).map((signal) => getEventListeners(signal, "abort").length)),
    timers: process.getActiveResourcesInfo().filter((kind) => kind === "Timeout").length,
  };
}
