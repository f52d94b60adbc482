// An ESLint rule that keeps imports pointing one way, however they are written: static, dynamic or types only.
import { dirname, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

/** What each inner layer may import besides itself. The rest of src/ may import all of src/. */
const INNER_LAYERS = new Map([
  ["src/model", []],
  ["src/gen", []],
  ["src/ports", ["src/model"]],
  ["src/backends", ["src/ports", "src/model"]],
  ["src/api", ["src/ports", "src/model"]],
  ["src/json", ["src/api", "src/model"]],
  ["src/access", ["src/api", "src/model"]],
  ["src/engine", ["src/api", "src/ports", "src/model"]],
]);

function layerOf(file) {
  return relative(root, file).split(sep).slice(0, 2).join("/");
}

function allowedFrom(layer) {
  if (INNER_LAYERS.has(layer)) return [layer, ...INNER_LAYERS.get(layer)];
  return layer.startsWith("services/") ? ["services", "src"] : ["src"];
}

export const layering = {
  meta: {
    type: "problem",
    schema: [],
    messages: { outward: "{{from}} may not import {{to}}: it may import only {{allowed}}" },
  },
  create(context) {
    const from = layerOf(context.filename);
    const allowed = allowedFrom(from);

    function check({ source }) {
      if (typeof source?.value !== "string" || !source.value.startsWith(".")) return;
      const to = layerOf(resolve(dirname(context.filename), source.value));
      if (allowed.some((layer) => to === layer || to.startsWith(`${layer}/`))) return;
      context.report({ node: source, messageId: "outward", data: { from, to, allowed: allowed.join(", ") } });
    }

    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
      TSImportType: check,
    };
  },
};
