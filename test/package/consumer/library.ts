// A user's shared module, compiled with declarations: every entry's types must hold, and what is inferred have a name.
import { type Baton, catchAll, chain, defineTask } from "baton-queue";
import { sidekiqHandler } from "baton-queue/bridges";
import { brokerConformance } from "baton-queue/conformance";
import { createHttpHandler, createKey, serveHttp } from "baton-queue/http";
import { Metrics } from "baton-queue/metrics";
import type { Broker } from "baton-queue/ports";
import { createTestBaton } from "baton-queue/testing";
import { double, sum } from "./handlers.js";

export const call = sum.with({ a: 1, b: 2 });
export const fanOut = chain(call).next([double, double]).onFailure(defineTask("alert"));
export const fanIn = chain([call, double.with(1)], { continueOnFailure: true });
export const computed = (numbers: number[]) => chain(numbers.map((n) => double.with(n)));
export const handlers = [catchAll(() => undefined), sidekiqHandler("invoice", { redis: "redis://127.0.0.1:0" })];
export const key = createKey({ name: "reader", role: "viewer" });

export const add = (baton: Baton) => baton.add(fanOut);
export const steps = async (baton: Baton) => (await (await add(baton)).status()).steps;
export const limits = async (baton: Baton) => (await baton.queues.pause("default")).settings;
export const options = async (baton: Baton) => {
  const { backoff, unique, concurrency, tags } = await baton.tasks.handle("id").status();
  return { backoff, unique, concurrency, tags };
};
export const mount = (baton: Baton) => createHttpHandler(baton);
export const serve = (baton: Baton) => serveHttp(baton, { address: "127.0.0.1:0", metrics: new Metrics() });
export const cases = (open: () => Broker) => brokerConformance({ open });
export const testBaton = () => createTestBaton();

// @ts-expect-error The interface under a Baton is not part of the package's contract.
export const internal = (baton: Baton): unknown => baton.api;
// @ts-expect-error A handler is not a definition, though it has a name too.
export const misfit = (baton: Baton) => baton.add(handlers[0], 1);
