// The frames that every page is made of.
import type { ComponentChildren, JSX } from "preact";
import { useEffect } from "preact/hooks";
import { capital } from "../text/format.js";
import { linkTo } from "../state/route.js";

interface HeadProps {
  readonly title: string;
  /** The section that the page belongs to. */
  readonly under?: string;
  readonly badge?: ComponentChildren;
  readonly note?: ComponentChildren;
  readonly children?: ComponentChildren;
}

export function Head({ title, under, badge, note, children }: HeadProps): JSX.Element {
  useEffect(() => {
    document.title = `${title} · Baton`;
  }, [title]);
  return (
    <header class="head">
      <div class="head-text">
        {under !== undefined && (
          <a class="crumb" href={linkTo(under)}>
            {capital(under || "overview")}
          </a>
        )}
        <div class="head-title">
          <h1>{title}</h1>
          {badge}
        </div>
        {note && <div class="muted">{note}</div>}
      </div>
      <div class="actions">{children}</div>
    </header>
  );
}

interface CardProps {
  readonly title?: string;
  readonly aside?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Card({ title, aside, children }: CardProps): JSX.Element {
  return (
    <section class="card" aria-label={title}>
      {title && (
        <header>
          <h2>{title}</h2>
          <div class="actions">{aside}</div>
        </header>
      )}
      {children}
    </section>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): JSX.Element {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

interface CalloutProps {
  readonly tone: "failed" | "retrying" | "waiting";
  readonly title: ComponentChildren;
  readonly children?: ComponentChildren;
}

export function Callout({ tone, title, children }: CalloutProps): JSX.Element {
  return (
    <div class={`callout ${tone}`} role="note">
      <strong>{title}</strong>
      {children && <div>{children}</div>}
    </div>
  );
}

/** Leaves out a fact that has no value. */
export function Facts({ facts }: { facts: Readonly<Record<string, ComponentChildren>> }): JSX.Element {
  return (
    <dl class="facts">
      {Object.entries(facts).map(
        ([name, value]) =>
          value && (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}
