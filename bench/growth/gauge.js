// Loaded into a measured process, whose parent then asks it for readings. Memory is in bytes and time in milliseconds.
process.on("message", ({ collect }) => {
  if (collect) globalThis.gc();
  const { rss, heapUsed } = process.memoryUsage();
  const { user, system } = process.cpuUsage();
  process.send({ rss, heap: heapUsed, cpu: (user + system) / 1000, at: performance.now() });
});

// It must not outlive a run that is interrupted.
process.on("disconnect", () => process.exit(1));
