// Compiles src/ and services/ into dist/, with the files that they read at run time. `npm run typecheck` checks types.
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const stampFile = join(root, "dist/.stamp");

function filesUnder(folder) {
  const files = readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file));
  return files.filter((file) => statSync(join(root, file)).isFile()).sort();
}

const sources = ["src", "services"].flatMap(filesUnder);
const inputs = [...sources, "tsconfig.json", "package.json", "scripts/build.js"];
const stamp = JSON.stringify(Object.fromEntries(inputs.map((file) => [file, statSync(join(root, file)).mtimeMs])));
const lastStamp = existsSync(stampFile) ? readFileSync(stampFile, "utf8") : undefined;

if (stamp !== lastStamp) {
  // The compiler never removes what it made of a file that has since gone.
  const hasLeftovers = !lastStamp || Object.keys(JSON.parse(lastStamp)).some((file) => !inputs.includes(file));
  if (hasLeftovers) rmSync(join(root, "dist"), { recursive: true, force: true });

  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "--noCheck", "--incremental"], { cwd: root, stdio: "inherit" });

  for (const file of sources) {
    if (/\.(lua|binpb)$/.test(file)) cpSync(join(root, file), join(root, "dist", file));
  }
  chmodSync(join(root, "dist/services/cli/main.js"), 0o755);
  writeFileSync(stampFile, stamp);
}
