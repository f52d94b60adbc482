import { claimJson, inputJson, readClaimRequest, readOutcome, readRenewal } from "../../json/leases.js";
import { readDuration } from "../../json/read.js";
import { pageJson, workerJson } from "../../json/write.js";
import { MIB } from "../../model/limits.js";
import type { Route } from "../route.js";
import { choice, COUNT, dictionary, DURATION, list, MILLIS, object, page, ref, TEXT } from "../schema.js";

const CLAIM_BYTES = 8 * MIB;

// A lease is a secret, so it travels in bodies and never in a URL, which proxies log.
export const WORKER_ROUTES: readonly Route[] = [
  {
    method: "GET",
    path: "/workers",
    operation: "listWorkers",
    summary: "List the workers that were seen lately",
    query: {
      skipRunning: { ...choice(["true", "false"]), description: "true leaves running at zero, and is much cheaper" },
    },
    response: object({ items: list(ref("Worker")) }),
    async answer({ api, query }) {
      const skipRunning = query.oneOf("skipRunning", ["true", "false"]) === "true";
      return { items: (await api.listWorkers({ skipRunning })).map(workerJson) };
    },
  },
  {
    method: "DELETE",
    path: "/workers/{id}",
    operation: "retireWorker",
    summary: "Take a worker that has stopped off the list",
    answer: ({ api, subject }) => api.retireWorker(subject),
  },
  {
    method: "POST",
    path: "/leases/claim",
    operation: "claimTasks",
    summary: "Take tasks to run, each under a lease",
    body: object(
      { workerId: TEXT },
      {
        queues: list(TEXT),
        names: list(TEXT),
        maxTasks: COUNT,
        queueLimits: dictionary(COUNT),
        maxBytes: COUNT,
        wait: DURATION,
      },
    ),
    response: object({ attempts: list(ref("Attempt")), leaseDuration: MILLIS }),
    async answer({ api, body, signal, isGone }) {
      const request = readClaimRequest(body);
      const claim = await api.claimTasks({
        ...request,
        maxBytes: Math.min(request.maxBytes ?? Infinity, CLAIM_BYTES),
        signal,
      });
      // Otherwise they would wait for their leases to run out.
      if (isGone()) await api.finishTasks(claim.attempts.map(({ lease }) => ({ kind: "release", lease })));
      return claimJson(claim);
    },
  },
  {
    method: "POST",
    path: "/leases/heartbeat",
    operation: "heartbeat",
    summary: "Renew leases, and save progress and checkpoints",
    body: object({ renewals: list(ref("Renewal")) }, { wait: DURATION }),
    response: ref("Revoked"),
    async answer({ api, body, signal }) {
      const { renewals = body.missing("renewals"), wait } = body.fields(["renewals", "wait"]);
      return {
        revoked: await api.heartbeat(renewals.list().map(readRenewal), { wait: wait && readDuration(wait), signal }),
      };
    },
  },
  {
    method: "POST",
    path: "/leases/inputs",
    operation: "listInputs",
    summary: "Read the inputs that did not fit in an attempt",
    body: object({ lease: TEXT, pageToken: TEXT }),
    response: page(ref("Input")),
    async answer({ api, body }) {
      const { lease = body.missing("lease"), pageToken = body.missing("pageToken") } = body.fields([
        "lease",
        "pageToken",
      ]);
      return pageJson(await api.listInputs(lease.string(), pageToken.string()), inputJson);
    },
  },
  {
    method: "POST",
    path: "/leases/finish",
    operation: "finishTasks",
    summary: "Record outcomes; safe to repeat",
    body: object({ outcomes: list(ref("Outcome")) }),
    response: ref("Revoked"),
    async answer({ api, body }) {
      const outcomes = body.fields(["outcomes"]).outcomes ?? body.missing("outcomes");
      return { revoked: await api.finishTasks(outcomes.list().map(readOutcome)) };
    },
  },
];
