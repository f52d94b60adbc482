import { defineTask } from "baton-queue";

const split = defineTask<string, string[]>("split", { queue: "typescript" });

export default [split.handler((text) => text.toLowerCase().match(/\p{L}+/gu) ?? [])];
