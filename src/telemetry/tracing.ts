// OpenTelemetry spans. The add's span travels with the task, and is the parent of each attempt and each chain step.
import {
  context,
  propagation,
  ProxyTracer,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
  type Tracer,
} from "@opentelemetry/api";
import { traceContextOf } from "../api/headers.js";
import type { Added, AddOptions, TaskApi } from "../api/tasks.js";
import { messageOf } from "../model/errors.js";
import { DEFAULT_QUEUE } from "../model/spec.js";
import type { AttemptFacts } from "../worker/context.js";
import type { WorkerListener } from "../worker/events.js";
import type { Middleware } from "../worker/handler.js";
import type { WorkerOptions } from "../worker/options.js";

type Adding = Pick<TaskApi, "addTask" | "addTasks" | "addChain">;

const SYSTEM = { "messaging.system": "baton" };

/** Until an SDK is registered, the API hands out a stand-in. */
function installedTracer(): Tracer | undefined {
  const tracer = trace.getTracer("baton-queue");
  return tracer instanceof ProxyTracer ? undefined : tracer;
}

/** With no SDK this is `api` itself. */
export function tracedAdds(api: Adding): Adding {
  const tracer = installedTracer();
  if (!tracer) return api;

  const traced = async <Answer extends Added | Added[]>(
    { name, attributes, options }: { name: string; attributes: object; options: AddOptions | undefined },
    add: (options: AddOptions) => Promise<Answer>,
  ): Promise<Answer> => {
    const span = tracer.startSpan(`add ${name}`, {
      kind: SpanKind.PRODUCER,
      attributes: { ...SYSTEM, "messaging.operation.type": "send", ...attributes },
    });
    const headers: Record<string, string> = {};
    propagation.inject(trace.setSpan(context.active(), span), headers);
    try {
      const answer = await add({ ...options, traceContext: traceContextOf((header) => headers[header]) });
      if (!Array.isArray(answer)) span.setAttribute("messaging.message.id", answer.id);
      return answer;
    } catch (error) {
      span.setStatus({ code: SpanStatusCode.ERROR, message: messageOf(error) });
      throw error;
    } finally {
      span.end();
    }
  };

  return {
    addTask(task, options) {
      const attributes = { "messaging.destination.name": task.queue ?? DEFAULT_QUEUE };
      return traced({ name: task.name, attributes, options }, (given) => api.addTask(task, given));
    },
    addTasks(tasks, options) {
      const attributes = { "messaging.batch.message_count": tasks.length };
      return traced({ name: "tasks", attributes, options }, (given) => api.addTasks(tasks, given));
    },
    addChain(chain, options) {
      const attributes = { "baton.chain.steps": chain.steps.length };
      return traced({ name: "chain", attributes, options }, (given) => api.addChain(chain, given));
    },
  };
}

/**
 * With no SDK this is `options` itself. A listener times the span, since an attempt can
 * end without its handler starting or returning. Middleware makes it the parent of the handler's own spans.
 */
export function withTracing(options: WorkerOptions): WorkerOptions {
  const tracer = installedTracer();
  if (!tracer) return options;
  const { listener, middleware } = attemptSpans(tracer);
  return {
    ...options,
    listeners: [listener, ...(options.listeners ?? [])],
    middleware: [middleware, ...(options.middleware ?? [])],
  };
}

function attemptSpans(tracer: Tracer): { readonly listener: WorkerListener; readonly middleware: Middleware } {
  const spans = new WeakMap<AttemptFacts, Span>();
  return {
    listener: {
      attemptStarted(attempt) {
        const attributes = {
          ...SYSTEM,
          "messaging.operation.type": "process",
          "messaging.destination.name": attempt.queue,
          "messaging.message.id": attempt.taskId,
          "baton.attempt": attempt.attempt,
          "baton.chain.id": attempt.chainId,
        };
        const parent = propagation.extract(ROOT_CONTEXT, attempt.traceContext ?? {});
        spans.set(attempt, tracer.startSpan(`run ${attempt.name}`, { kind: SpanKind.CONSUMER, attributes }, parent));
      },
      attemptEnded(attempt, { ending, error }) {
        const span = spans.get(attempt)?.setAttribute("baton.ending", ending);
        if (error !== undefined || ending === "lease_lost")
          span?.setStatus({ code: SpanStatusCode.ERROR, message: error });
        span?.end();
      },
    },
    middleware(_payload, attempt, next) {
      const span = spans.get(attempt);
      return span ? context.with(trace.setSpan(ROOT_CONTEXT, span), next) : next();
    },
  };
}
