#!/usr/bin/env node
import { reportFailure } from "./exit.js";
import { flushOutput } from "./output/terminal.js";
import { createProgram } from "./program.js";

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = reportFailure(error);
}

// A handler that outlived its grace, or a pool that the handlers file opened, must not keep the process alive.
await flushOutput();
process.exit();
