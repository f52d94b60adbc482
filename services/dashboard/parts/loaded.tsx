import type { ComponentChildren, JSX } from "preact";
import { hasCode, messageOf } from "../../../src/model/errors.js";
import { refreshAll, type Resource } from "../state/resource.js";
import { capital } from "../text/format.js";
import { Callout } from "./page.js";

interface LoadedProps<Data> {
  readonly from: Resource<Data>;
  readonly children: (data: Data) => ComponentChildren;
}

/** Shows its children once there is data, and goes on showing them, with a warning, through an outage. */
export function Loaded<Data>({ from: { data, error }, children }: LoadedProps<Data>): JSX.Element {
  if (data !== undefined && (error === undefined || hasCode(error, "unavailable"))) {
    return (
      <>
        {error !== undefined && (
          <Callout tone="retrying" title="This may be out of date">
            {capital(messageOf(error))}. Trying again.
          </Callout>
        )}
        {children(data)}
      </>
    );
  }
  if (error === undefined) return <div class="loading" aria-busy="true" aria-label="Loading" role="progressbar" />;
  return (
    <div class="empty" role="alert">
      <strong>{headline(error)}</strong>
      <p>{capital(messageOf(error))}.</p>
      <button onClick={refreshAll}>Try again</button>
    </div>
  );
}

function headline(error: unknown): string {
  if (hasCode(error, "not_found")) return "Not found";
  if (hasCode(error, "permission_denied")) return "Your key does not allow this";
  return hasCode(error, "invalid_argument") ? "That cannot be looked up" : "Could not load this";
}
