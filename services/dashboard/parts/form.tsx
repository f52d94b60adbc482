import { type ComponentChildren, createContext, type JSX } from "preact";
import { useContext, useId, useState } from "preact/hooks";
import { BatonError, invalid, messageOf, quote } from "../../../src/model/errors.js";

/** The text of a field, or `undefined` for an empty one. */
export type Fields = (name: string) => string | undefined;

interface FormProps {
  readonly look?: string;
  readonly onSubmit: (fields: Fields) => Promise<void> | void;
  readonly children: ComponentChildren;
}

const Refusal = createContext<unknown>(undefined);

/** Shows what `onSubmit` throws at the field that the error names, or else below them all. */
export function Form({ look = "form", onSubmit, children }: FormProps): JSX.Element {
  const [refusal, setRefusal] = useState<{ error: unknown; placed: boolean }>();
  const [busy, setBusy] = useState(false);

  const submit = async (form: HTMLFormElement): Promise<void> => {
    const data = new FormData(form);
    setBusy(true);
    setRefusal(undefined);
    try {
      await onSubmit((name) => {
        const value = data.get(name);
        return typeof value === "string" && value !== "" ? value : undefined;
      });
    } catch (error) {
      const control = form.elements.namedItem(fieldOf(error) ?? "");
      if (control instanceof HTMLElement) control.focus();
      setRefusal({ error, placed: control !== null });
    }
    setBusy(false);
  };
  return (
    <form
      class={look}
      autocomplete="off"
      onSubmit={(event) => {
        event.preventDefault();
        if (!busy) void submit(event.currentTarget);
      }}
    >
      <Refusal.Provider value={refusal?.error}>{children}</Refusal.Provider>
      {refusal && !refusal.placed && (
        <p class="problem" role="alert">
          {messageOf(refusal.error)}
        </p>
      )}
    </form>
  );
}

interface FieldProps {
  readonly label: string;
  /** The path of the field in the API. */
  readonly name: string;
  readonly value?: string | number;
  readonly placeholder?: string;
  readonly hint?: string;
  readonly required?: boolean;
  readonly autofocus?: boolean;
  readonly type?: "password" | "lines";
  /** Offered, though any text will do. */
  readonly suggestions?: readonly string[];
}

export function Field({ label, value = "", hint, type, suggestions, ...rest }: FieldProps): JSX.Element {
  const id = useId();
  const error = useContext(Refusal);
  const problem = fieldOf(error) === rest.name ? messageOf(error) : undefined;
  // What is typed outlives the refreshing of the page around it.
  const [defaultValue] = useState(String(value));
  const control = {
    ...rest,
    id,
    defaultValue,
    spellcheck: false,
    autocapitalize: "off",
    "aria-invalid": problem !== undefined,
    "aria-describedby": `${id}-note`,
  } as const;
  return (
    <div class={type === "lines" ? "field whole" : "field"}>
      <label for={id}>{label}</label>
      {type === "lines" ? (
        <textarea rows={10} {...control} />
      ) : type === "password" ? (
        <input type="password" {...control} />
      ) : (
        <input list={`${id}-list`} {...control} />
      )}
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map((text) => (
            <option key={text} value={text} />
          ))}
        </datalist>
      )}
      {(problem ?? hint) && (
        <p id={`${id}-note`} class={problem ? "problem" : "muted"} role={problem ? "alert" : undefined}>
          {problem ?? hint}
        </p>
      )}
    </div>
  );
}

export function readCount(fields: Fields, name: string): number | undefined {
  const text = fields(name)?.trim();
  if (!text) return undefined;
  if (!/^\d{1,15}$/.test(text)) throw invalid(name, `is ${quote(text)}, but must be a whole number`);
  return Number(text);
}

function fieldOf(error: unknown): string | undefined {
  return error instanceof BatonError ? error.field : undefined;
}
