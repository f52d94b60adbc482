import assert from "node:assert";
import { fileURLToPath } from "node:url";
import ts from "typescript";

export const ENTRY_POINTS = {
  "baton-queue": fileURLToPath(new URL("../../src/index.ts", import.meta.url)),
  "baton-queue/testing": fileURLToPath(new URL("../../src/testing/index.ts", import.meta.url)),
};

/** What a user's strict compiler says of these files. */
export function compileErrors(files: string[]) {
  const program = ts.createProgram(files, {
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    lib: ["lib.es2023.d.ts", "lib.esnext.disposable.d.ts"],
    types: ["node"],
    paths: Object.fromEntries(Object.entries(ENTRY_POINTS).map(([name, file]) => [name, [file]])),
  });
  return files.flatMap((file) => {
    const source = program.getSourceFile(file);
    assert(source);
    return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map((fault) => ({
      line: source.text.split("\n")[source.getLineAndCharacterOfPosition(fault.start ?? 0).line],
      message: ts.flattenDiagnosticMessageText(fault.messageText, "\n"),
    }));
  });
}
