import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { Verbatim } from "../../../../src/json/stringify.js";
import { formatDuration } from "../../../../src/model/duration.js";
import { invalid, messageOf } from "../../../../src/model/errors.js";
import { KIB } from "../../../../src/model/limits.js";
import { DEFAULTS } from "../../../../src/model/options.js";
import { DEFAULT_QUEUE, PRIORITIES } from "../../../../src/model/spec.js";
import { api } from "../../api/calls.js";
import type { TaskSpec } from "../../api/shapes.js";
import { Field, type Fields, Form, readCount } from "../../parts/form.js";
import { Loaded } from "../../parts/loaded.js";
import { IdLink } from "../../parts/marks.js";
import { Card, Empty, Head } from "../../parts/page.js";
import { useMay } from "../../state/caller.js";
import { notify } from "../../state/notices.js";
import { useResource } from "../../state/resource.js";
import { go, linkTo, type Query } from "../../state/route.js";
import { layOut } from "../../text/json.js";
import { formatTags, parseTags } from "../../text/tags.js";

const LONGEST_INDENTED = 64 * KIB;

/** Adds a task, which may start as a copy of another. */
export function AddTask({ query: { copy } }: { query: Query }): JSX.Element {
  const mayAdd = useMay()("addTask");
  const model = useResource<TaskSpec>(
    copy ?? "",
    async (signal, last) => last ?? (copy ? (await api.getTask(copy, signal)).spec : { name: "" }),
  );
  const note = copy && (
    <>
      A copy of <IdLink section="tasks" id={copy} />, which stays as it is. The copy joins no chain and waits for no
      task.
    </>
  );
  return (
    <div class="narrow">
      <Head title="Add a task" under="tasks" note={note} />
      <Card>
        {mayAdd ? (
          <Loaded from={model}>{(spec) => <TaskForm key={copy} model={spec} />}</Loaded>
        ) : (
          <Empty title="Your key cannot add tasks">That takes the producer or the admin role.</Empty>
        )}
      </Card>
    </div>
  );
}

function TaskForm({ model }: { model: TaskSpec }): JSX.Element {
  const queues = useResource("queues", api.listQueues, { hold: () => true }).data;
  const [priority, setPriority] = useState<string>(model.priority ?? DEFAULTS.priority);
  const shown = model.payload && indent(model.payload);

  const add = async (fields: Fields): Promise<void> => {
    const payload = fields("payload");
    const { id, duplicate } = await api.addTask({
      ...inherited(model),
      name: fields("name"),
      // An untouched payload keeps its bytes.
      payload: readPayload(payload === shown ? model.payload : payload),
      queue: fields("queue"),
      id: fields("id"),
      delay: fields("delay"),
      priority,
      timeout: fields("timeout"),
      maxRetries: readCount(fields, "maxRetries"),
      tags: parseTags(fields("tags") ?? ""),
    });
    notify({
      text: duplicate ? "Nothing was added: this task has that id already." : "Added the task.",
      failed: duplicate,
    });
    go(linkTo("tasks", id));
  };

  return (
    <Form onSubmit={add}>
      <fieldset>
        <Field label="Name" name="name" value={model.name} hint="The handler that runs it" required />
        <Field
          label="Queue"
          name="queue"
          value={model.queue}
          placeholder={DEFAULT_QUEUE}
          suggestions={queues?.map(({ name }) => name)}
        />
        <Field label="Tags" name="tags" value={formatTags(model.tags ?? {})} placeholder="name=value, other=value" />
        {model.payloadBase64 === undefined ? (
          <Field label="Payload" name="payload" type="lines" value={shown} hint="JSON, stored exactly as written" />
        ) : (
          <p class="whole muted">The payload is not JSON, so it is copied unchanged.</p>
        )}
        <Field label="Delay" name="delay" placeholder="None" hint="Such as 90s or 1h30m" />
        <Field
          label="Timeout"
          name="timeout"
          value={model.timeout && formatDuration(model.timeout)}
          placeholder={formatDuration(DEFAULTS.timeout)}
          hint="For each attempt"
        />
        <Field label="Retries" name="maxRetries" value={model.maxRetries} placeholder={String(DEFAULTS.maxRetries)} />
        <label class="field">
          <span>Priority</span>
          <select name="priority" value={priority} onChange={(event) => setPriority(event.currentTarget.value)}>
            {PRIORITIES.map((choice) => (
              <option key={choice}>{choice}</option>
            ))}
          </select>
        </label>
        <Field label="Id" name="id" placeholder="A new one" />
      </fieldset>
      <div class="actions">
        <button class="primary">Add task</button>
      </div>
    </Form>
  );
}

/** What a copy keeps though the form does not show it. */
function inherited(model: TaskSpec): object {
  const { payloadBase64, contentType, backoff, retention, failureRetention, concurrency, onFailure } = model;
  return {
    payloadBase64,
    contentType,
    backoff,
    retention,
    failureRetention,
    concurrency,
    onFailure: onFailure && whole(onFailure),
  };
}

function whole(spec: TaskSpec): object {
  return { ...spec, payload: readPayload(spec.payload), onFailure: spec.onFailure && whole(spec.onFailure) };
}

function indent(json: string): string {
  const { tokens, complete } = layOut(json, LONGEST_INDENTED);
  return complete ? tokens.map(({ text }) => text).join("") : json;
}

/** The text goes into the request as it is, so it must be one whole value. */
function readPayload(text: string | undefined): Verbatim | undefined {
  if (!text?.trim()) return undefined;
  try {
    JSON.parse(text);
  } catch (error) {
    throw invalid("payload", `is not JSON: ${messageOf(error)}`);
  }
  return new Verbatim(text);
}
