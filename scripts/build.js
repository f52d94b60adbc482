// Compiles src/ and services/ into dist/, with the files that they read at run time. `npm run typecheck` checks types.
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");

execFileSync(process.execPath, [tsc, "--noCheck", "--incremental"], { cwd: root, stdio: "inherit" });

for (const file of readdirSync(join(root, "src"), { recursive: true })) {
  if (/\.(lua|binpb)$/.test(file)) cpSync(join(root, "src", file), join(root, "dist/src", file));
}

const command = join(root, "dist/services/cli/main.js");
if (existsSync(command)) chmodSync(command, 0o755);
