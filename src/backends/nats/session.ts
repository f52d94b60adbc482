import { BatonError } from "../../model/errors.js";
import type { Connection } from "./connection.js";
import type { Layout } from "./layout.js";
import type { StreamSettings } from "./provision.js";
import type { Wire } from "./wire.js";

/** What a broker or a store is given. */
export interface Site extends StreamSettings {
  readonly connection: Connection;
  readonly layout: Layout;
  readonly capacity: number | undefined;
  /** Gives up this user's share of the connection. */
  readonly release: () => Promise<void>;
}

/** State that is set up once for each wire, and dropped with it. */
export class Sessions<T> {
  private latest: { readonly wire: Wire; readonly session: Promise<T> } | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly site: Site,
    private readonly open: (wire: Wire) => Promise<T>,
  ) {}

  get closed(): boolean {
    return this.closing !== undefined;
  }

  async current(): Promise<T> {
    if (this.closed) throw new BatonError("unavailable", "the NATS backend was closed");
    const wire = await this.site.connection.wire();
    if (this.latest?.wire !== wire) {
      const latest = { wire, session: this.open(wire) };
      this.latest = latest;
      latest.session.catch(() => {
        if (this.latest === latest) this.latest = undefined;
      });
    }
    return this.latest.session;
  }

  close(): Promise<void> {
    return (this.closing ??= this.site.release());
  }
}
