import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { KIB } from "../../../src/model/limits.js";
import { useSeesBodies } from "../state/caller.js";
import { fromBase64, hexDump, readable } from "../text/bytes.js";
import { size } from "../text/format.js";
import { layOut } from "../text/json.js";
import { Copy } from "./copy.js";
import { Card } from "./page.js";

const PREVIEW_CHARACTERS = 8 * KIB;
const PREVIEW_BYTES = 512;

interface BodyProps {
  readonly title: string;
  readonly json: string | undefined;
  readonly base64: string | undefined;
  readonly contentType?: string;
  /** What to say if there is none. */
  readonly absent?: string;
}

/** A payload or a result. A large one shows its start until more is asked for. */
export function Body({ title, json, base64, contentType, absent = "None." }: BodyProps): JSX.Element {
  const [whole, setWhole] = useState(false);
  const seesBodies = useSeesBodies();
  const bytes = useMemo(
    () => (base64 === undefined ? new TextEncoder().encode(json) : fromBase64(base64)),
    [json, base64],
  );
  const text = useMemo(() => json ?? readable(bytes), [bytes]);
  const preview = useMemo(() => previewOf({ json, text, bytes }), [bytes]);

  if ((json ?? base64) === undefined) {
    return (
      <Card title={title}>
        <p class="padded muted">{seesBodies ? absent : "Hidden from the viewer role."}</p>
      </Card>
    );
  }
  const what = title.toLowerCase();
  const aside = (
    <>
      <span class="muted">{[json === undefined && contentType, size(bytes.length)].filter(Boolean).join(" · ")}</span>
      {text !== undefined && <Copy what={what} text={text} />}
      <button
        class="small"
        aria-label={`Download the ${what}`}
        onClick={() => download(bytes, `${what}.${json === undefined ? "bin" : "json"}`)}
      >
        Download
      </button>
    </>
  );
  return (
    <Card title={title} aside={aside}>
      <pre class={text === undefined ? "code unwrapped" : "code"} tabIndex={0}>
        {whole ? text : preview.content}
      </pre>
      {!preview.complete && !whole && (
        <div class="pager">
          <span class="muted">This is the start of it.</span>
          {text !== undefined && <button onClick={() => setWhole(true)}>Show all, as stored</button>}
        </div>
      )}
    </Card>
  );
}

function previewOf({ json, text, bytes }: { json?: string; text?: string; bytes: Uint8Array }): {
  content: string | JSX.Element[];
  complete: boolean;
} {
  if (json !== undefined) {
    const { tokens, complete } = layOut(json, PREVIEW_CHARACTERS);
    return {
      content: tokens.map((token, index) => (
        <span key={index} class={token.kind}>
          {token.text}
        </span>
      )),
      complete,
    };
  }
  if (text !== undefined)
    return { content: text.slice(0, PREVIEW_CHARACTERS), complete: text.length <= PREVIEW_CHARACTERS };
  return { content: hexDump(bytes.subarray(0, PREVIEW_BYTES)), complete: bytes.length <= PREVIEW_BYTES };
}

/** Never under the body's own content type, which could make a page of it. */
function download(bytes: Uint8Array<ArrayBuffer>, name: string): void {
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  URL.revokeObjectURL(href);
}
