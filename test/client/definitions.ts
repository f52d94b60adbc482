import { z } from "zod";
import { defineTask } from "../../src/index.js";

export const sum = defineTask("sum", { input: z.object({ a: z.number(), b: z.number() }), output: z.number() });
export const double = defineTask("double", { input: z.number(), output: z.number(), queue: "math", maxRetries: 5 });
export const total = defineTask("total", { input: z.array(z.number()), output: z.number() });
export const echo = defineTask("echo", { maxRetries: 0 });
export const boom = defineTask<unknown, number>("boom", { maxRetries: 0 });

export const handlers = [
  sum.handler(({ a, b }) => a + b),
  double.handler((n) => n * 2),
  total.handler((numbers) => numbers.reduce((a, b) => a + b, 0)),
  echo.handler((payload) => payload),
  boom.handler(() => {
    throw new Error("out of paper");
  }),
];
