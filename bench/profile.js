// Sums a V8 CPU profile by the part of the system that was running.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** A sample counts for the first part that matches its file, or the name that V8 gives to time outside JavaScript. */
const PARTS = {
  "Engine and model": /\/dist\/src\/(engine|model|ports)\//,
  "Adapter and driver": /\/dist\/src\/backends\/|\/node_modules\/(@?ioredis|redis-|nats|pg|mysql2|better-sqlite3)/,
  MessagePack: /\/node_modules\/msgpackr/,
  gRPC: /\/dist\/src\/(grpc|gen)\/|\/node_modules\/(@grpc|@bufbuild)\/|^node:internal\/http2\//,
  "Client and worker": /\/dist\/src\/(client|worker)\//,
  "Node and sockets": /^node:|^\(program\)$/,
  Garbage: /^\(garbage collector\)$/,
  Idle: /^\(idle\)$/,
  Other: /^/,
};

const row = (cells) => `| ${cells.join(" | ")} |`;
const titles = Object.keys(PARTS);

export const PROFILE_HEAD = `${row(["Profile", ...titles])}\n${row(Array(titles.length + 1).fill("---"))}`;

/** A table row for each profile in the folder. */
export function profileRows(dir) {
  const files = readdirSync(dir).filter((file) => file.endsWith(".cpuprofile"));
  return files.map((file) => {
    const shares = sharesOf(JSON.parse(readFileSync(join(dir, file), "utf8")));
    return row([file.replace(".cpuprofile", ""), ...shares.map((share) => `${Math.round(100 * share)}%`)]);
  });
}

function sharesOf({ nodes, samples, timeDeltas }) {
  const places = new Map();
  // Parents come first. A native function has no file, and counts for its caller.
  for (const { id, callFrame, children = [] } of nodes) {
    const { url, functionName } = callFrame;
    const place = url || (functionName.startsWith("(") ? functionName : places.get(id));
    for (const each of [id, ...children]) places.set(each, place);
  }
  const patterns = Object.values(PARTS);
  const times = patterns.map(() => 0);
  samples.forEach((id, index) => (times[patterns.findIndex((part) => part.test(places.get(id)))] += timeDeltas[index]));
  const total = times.reduce((sum, time) => sum + time);
  return times.map((time) => time / total);
}
