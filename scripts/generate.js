// Generates src/gen from proto/. With --check it changes nothing, and fails if src/gen is stale.
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const committed = join(root, "src/gen");

function buf(...args) {
  const PATH = join(root, "node_modules/.bin") + delimiter + process.env.PATH;
  return execFileSync("buf", args, { cwd: root, env: { ...process.env, PATH } });
}

function readFiles(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
  return new Map(names.map((name) => [name, readFileSync(join(folder, name), "latin1")]));
}

const scratch = mkdtempSync(join(tmpdir(), "baton-generate-"));
try {
  const fresh = join(scratch, "src/gen");
  buf("generate", "--output", scratch);
  // For reflection. Two descriptor sets, one after the other, read as one.
  const sets = ["proto", "node_modules/grpc-health-check/proto"].map((folder) =>
    buf("build", realpathSync(join(root, folder)), "--as-file-descriptor-set", "--output", "-"),
  );
  writeFileSync(join(fresh, "descriptors.binpb"), Buffer.concat(sets));
  if (process.argv.includes("--check")) {
    const [have, want] = [readFiles(committed), readFiles(fresh)];
    const stale = [...new Set([...have.keys(), ...want.keys()])].filter((name) => have.get(name) !== want.get(name));
    if (stale.length > 0) {
      console.error(`src/gen is stale (${stale.join(", ")}): run "npm run generate"`);
      process.exitCode = 1;
    }
  } else {
    rmSync(committed, { recursive: true, force: true });
    cpSync(fresh, committed, { recursive: true });
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
