import { BatonError } from "../model/errors.js";

interface Connection {
  /** How messages name the server. */
  readonly name: string;
  close(): void;
}

/** One port's share of a connection. */
export interface Share<Shared> {
  /** The connection. Throws once this share is closed. */
  use(): Shared;
  close(): Promise<void>;
}

/** Returns a function that hands out shares. The first opens the connection, and the last to close ends it. */
export function shareConnection<Shared extends Connection>(open: () => Shared): () => Share<Shared> {
  const shares = new Set<Share<Shared>>();
  let current: Shared | undefined;
  return () => {
    const connection = (current ??= open());
    const share: Share<Shared> = {
      use() {
        if (!shares.has(share)) throw new BatonError("unavailable", `The connection to ${connection.name} is closed`);
        return connection;
      },
      close() {
        if (shares.delete(share) && shares.size === 0) {
          current = undefined;
          connection.close();
        }
        return Promise.resolve();
      },
    };
    shares.add(share);
    return share;
  };
}
