// Ends a process of the fleet once the run that started it has gone, as after Ctrl-C.
const parent = process.ppid;
setInterval(() => process.ppid === parent || process.exit(1), 1000).unref();
