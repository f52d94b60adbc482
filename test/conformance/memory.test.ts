import type { Backend } from "../../src/backends/backend.js";
import { memoryBackend } from "../../src/backends/memory/backend.js";
import { describeConformance } from "../support/conformance.js";

const namespaces = new Map<string, Backend>();

describeConformance("memory", {
  publishing: true,
  target(_url, namespace) {
    const backend = namespaces.get(namespace) ?? memoryBackend();
    namespaces.set(namespace, backend);
    return backend;
  },
});
