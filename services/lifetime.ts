/** A part of a long-running process. */
export interface Part {
  close(): Promise<void>;
}

/** Runs `body`, then closes the parts that it kept, the last first, however it ended. */
export async function withParts(body: (keep: <Kept extends Part>(part: Kept) => Kept) => Promise<void>): Promise<void> {
  const parts: Part[] = [];
  try {
    await body((part) => {
      parts.unshift(part);
      return part;
    });
  } finally {
    for (const part of parts) await part.close();
  }
}

/** Keeps the process alive until `signal` fires, even if it has nothing else to wait for. */
export async function untilStopped(signal: AbortSignal): Promise<void> {
  if (signal.aborted) return;
  const keepAlive = setInterval(() => undefined, 2 ** 30);
  await new Promise((resolve) => signal.addEventListener("abort", resolve, { once: true }));
  clearInterval(keepAlive);
}
