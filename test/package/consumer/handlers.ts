import { defineTask } from "baton-queue";

export const sum = defineTask<{ a: number; b: number }, number>("sum");
export const double = defineTask<number, number>("double");

export default [sum.handler(({ a, b }) => a + b), double.handler((n) => n * 2)];
