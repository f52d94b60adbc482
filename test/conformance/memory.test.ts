import type { Backend } from "../../src/backends/backend.js";
import { memoryBackend } from "../../src/backends/memory/backend.js";
import { describeConformance } from "../support/conformance.js";

const namespaces = new Map<string, Backend>();

describeConformance("memory", {
  publishing: true,
  target(_url, namespace) {
    if (!namespaces.has(namespace)) namespaces.set(namespace, memoryBackend());
    return namespaces.get(namespace)!;
  },
});
