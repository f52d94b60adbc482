// The processor time of this process and of those that it has started, from Linux's /proc.
import { readdirSync, readFileSync } from "node:fs";

const MILLIS_PER_TICK = 10;

/** A process or a thread may end while it is being read. */
function unlessGone(read, otherwise) {
  try {
    return read();
  } catch {
    return otherwise;
  }
}

export function childrenOf(pid) {
  const threads = unlessGone(() => readdirSync(`/proc/${pid}/task`), []);
  const lists = threads.map((id) => unlessGone(() => readFileSync(`/proc/${pid}/task/${id}/children`, "utf8"), ""));
  return lists.join(" ").split(" ").filter(Boolean).map(Number);
}

/** Milliseconds spent so far by these processes and all below them, living or not. */
export function cpuTimeOf(pids) {
  return pids.reduce((sum, pid) => {
    const stat = unlessGone(() => readFileSync(`/proc/${pid}/stat`, "utf8"), "");
    // User and system time, its own and then that of the children it has waited for.
    const ticks = stat
      .slice(stat.lastIndexOf(")") + 2)
      .split(" ")
      .slice(11, 15);
    return sum + MILLIS_PER_TICK * ticks.reduce((all, each) => all + Number(each), 0) + cpuTimeOf(childrenOf(pid));
  }, 0);
}

export function ownCpuTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}
