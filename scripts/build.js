// Compiles src/ and services/ into dist/, with the files that they read at run time. `npm run typecheck` checks types.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const stampFile = join(root, "dist/.stamp");

function filesUnder(folder) {
  const files = readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file));
  return files.filter((file) => statSync(join(root, file)).isFile()).sort();
}

/** Runs a package's program, and says whether it succeeded. */
async function run(name, program, ...args) {
  const folder = dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
  // Vite would make a development build under a test runner's NODE_ENV.
  const options = { cwd: root, stdio: "inherit", env: { ...process.env, NODE_ENV: "production" } };
  const [code] = await once(spawn(process.execPath, [join(folder, program), ...args], options), "exit");
  return code === 0;
}

const sources = ["src", "services"].flatMap(filesUnder);
const inputs = [...sources, "tsconfig.json", "package.json", "scripts/build.js"];
const stamp = JSON.stringify(Object.fromEntries(inputs.map((file) => [file, statSync(join(root, file)).mtimeMs])));
const lastStamp = existsSync(stampFile) ? readFileSync(stampFile, "utf8") : undefined;

if (stamp !== lastStamp) {
  // The compiler never removes what it made of a file that has since gone.
  const hasLeftovers = !lastStamp || Object.keys(JSON.parse(lastStamp)).some((file) => !inputs.includes(file));
  if (hasLeftovers) rmSync(join(root, "dist"), { recursive: true, force: true });

  const built = await Promise.all([
    run("typescript", "bin/tsc", "--noCheck", "--incremental"),
    run("vite", "bin/vite.js", "build", "services/dashboard", "--configLoader", "native"),
  ]);
  if (built.includes(false)) process.exit(1);

  for (const file of sources) {
    if (/\.(lua|binpb)$/.test(file)) cpSync(join(root, file), join(root, "dist", file));
  }
  chmodSync(join(root, "dist/services/cli/main.js"), 0o755);
  writeFileSync(stampFile, stamp);
}
