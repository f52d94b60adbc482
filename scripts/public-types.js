// Describes what a program that imports the package can depend on: the names that each entry exports, and every
// declaration that those lead to. Comments, private members and the files that things lie in are left out.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";

const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

/** Nobody can call the constructor of a class that is exported only as a type, or not at all. */
function isPrivate(node, values) {
  if (ts.isConstructorDeclaration(node)) return !values.has(node.parent);
  return ts.isClassElement(node) && Boolean(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private);
}

function topLevelStatementOf(declaration) {
  const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
  return statement.parent && ts.isSourceFile(statement.parent) ? statement : undefined;
}

function print(statement, values) {
  const { transformed } = ts.transform(statement, [
    (context) =>
      function tidy(node) {
        if (isPrivate(node, values) || node.kind === ts.SyntaxKind.ExportKeyword) return undefined;
        return ts.visitEachChild(node, tidy, context);
      },
  ]);
  const text = printer.printNode(ts.EmitHint.Unspecified, transformed[0], statement.getSourceFile());
  return text.replaceAll(/import\("\.[^"]*"\)\./g, "");
}

/** Reads the built package in `root`. */
export function describePublicTypes(root) {
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const entries = Object.entries(manifest.exports).map(([path, { types }]) => ({
    name: manifest.name + path.slice(1),
    file: types && join(root, types),
  }));
  const program = ts.createProgram(
    entries.flatMap(({ file }) => file ?? []),
    { module: ts.ModuleKind.NodeNext, noLib: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const exportedSymbols = [];
  const values = new Set();
  const statementsBySymbol = new Map();

  function reach(symbol) {
    if (statementsBySymbol.has(symbol)) return;
    const statements = (symbol.declarations ?? [])
      .flatMap((declaration) => topLevelStatementOf(declaration) ?? [])
      .filter((statement) => !program.isSourceFileFromExternalLibrary(statement.getSourceFile()));
    statementsBySymbol.set(symbol, statements);
    statements.forEach(reachNamesIn);
  }

  function reachNamesIn(node) {
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
    if (symbol) reach(resolve(symbol));
    else if (!isPrivate(node, values)) ts.forEachChild(node, reachNamesIn);
  }

  function describeExport(exported) {
    const symbol = resolve(exported);
    exportedSymbols.push(symbol);
    const isValue = symbol.flags & ts.SymbolFlags.Value && !exported.declarations.some(ts.isTypeOnlyExportDeclaration);
    if (isValue) values.add(symbol.valueDeclaration);
    const name = symbol.name === exported.name ? symbol.name : `${symbol.name} as ${exported.name}`;
    return `    ${isValue ? "" : "type "}${name}\n`;
  }

  function describeEntry({ name, file }) {
    if (!file) return `entry "${name}"`;
    const source = program.getSourceFile(file);
    if (!source) throw new Error(`package.json exports ${name}, but the build has not made ${file}`);
    const exports = checker.getExportsOfModule(checker.getSymbolAtLocation(source));
    return `entry "${name}" {\n${exports.map(describeExport).sort().join("")}}`;
  }

  const described = entries.map(describeEntry).sort();
  exportedSymbols.forEach(reach);
  const declarations = [...statementsBySymbol]
    .filter(([, statements]) => statements.length > 0)
    .map(([{ name }, statements]) => `${name}\n${statements.map((statement) => print(statement, values)).join("\n")}`)
    .sort()
    .map((named) => named.slice(named.indexOf("\n") + 1));
  return `// Made by "npm run api".\n\n${[...described, ...declarations].join("\n\n")}\n`;
}
