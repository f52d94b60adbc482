import { expect, test } from "vitest";
import { check } from "./rig/checker.js";

/** A task that ran twice, a chain of two steps, and three ticks. */
function soundHistory() {
  const run = (id, more = {}) => [id, [{ id, attempt: 1, token: id, at: 0, ...more }]];
  const ticks = [1, 2, 3].map((second) => run(`tick-${second}`, { tickAt: second * 1000 }));
  const runs = new Map([run("task"), run("first", { inputs: [] }), run("second", { inputs: ["first"] }), ...ticks]);
  runs.get("task").push({ id: "task", attempt: 1, token: "repeat", at: 1 });
  const outcomes = () => new Map([...runs.keys()].map((id) => [id, { state: "succeeded", token: id }]));
  return {
    accepted: ["task", "first", "second"],
    chains: [{ id: "chain", steps: [["first"], ["second"]], state: "succeeded" }],
    runs,
    firstSeen: outcomes(),
    final: outcomes(),
    listed: [...runs.keys()].map((id) => ({ id, state: "succeeded" })),
    counts: { succeeded: 6, running: 0 },
  };
}

test("the chaos checker passes a sound history", () => {
  expect(check(soundHistory())).toEqual([]);
});

test.each([
  ["a task that is gone", "no task is lost", (history) => history.accepted.push("other")],
  ["a task that stays running", "no task is lost", ({ final }) => final.set("task", { state: "running" })],
  ["a failure with no cause", "no task is lost", ({ final }) => final.set("task", { state: "failed" })],
  ["a result that was replaced", "one outcome", ({ final }) => (final.get("task").token = "repeat")],
  ["a result from nowhere", "one outcome", ({ runs }) => runs.get("task").shift()],
  ["a stuck chain", "chains finish in order", ({ chains }) => (chains[0].state = "running")],
  ["a step that ran early", "chains finish in order", ({ runs }) => (runs.get("second")[0].inputs = [])],
  ["a doubled tick", "one run for each tick", ({ runs }) => (runs.get("tick-3")[0].tickAt = 2000)],
  ["a missed tick", "one run for each tick", ({ runs }) => (runs.get("tick-3")[0].tickAt = 4000)],
  ["a count that has drifted", "counts match listings", ({ counts }) => counts.running++],
  ["a task that is listed in place of another", "counts match listings", ({ listed }) => (listed[0].id = "first")],
])("the chaos checker catches %s", (_name, rule, spoil) => {
  const history = soundHistory();
  spoil(history);
  expect(check(history).map((violation) => violation.rule)).toContain(rule);
});
