import type { JSX } from "preact";
import { notify } from "../state/notices.js";

/** Browsers lend the clipboard only to HTTPS and localhost, so elsewhere there is no button. */
export function Copy({ what, text }: { what: string; text: string }): JSX.Element | null {
  if (!isSecureContext) return null;
  const copy = (): void => {
    navigator.clipboard.writeText(text).then(
      () => notify({ text: `Copied the ${what}.` }),
      () => notify({ text: "The browser refused the clipboard.", failed: true }),
    );
  };
  return (
    <button class="small" aria-label={`Copy the ${what}`} onClick={copy}>
      Copy
    </button>
  );
}
