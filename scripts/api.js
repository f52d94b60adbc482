// Records the public types and the gRPC contract in test/compatibility/api. With --check it changes nothing, and fails
// if either has changed since. A change that breaks the contract fails both ways.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describePublicTypes } from "./public-types.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const FOLDER = "test/compatibility/api";
const TYPES = `${FOLDER}/types.snap`;
const CONTRACT = `${FOLDER}/contract.binpb`;
const BUF = createRequire(import.meta.url).resolve("@bufbuild/buf/bin/buf");

const buf = (...args) => spawnSync(process.execPath, [BUF, ...args], { cwd: root, stdio: "inherit" }).status === 0;
const breaks = (input, against) => !buf("breaking", input, "--against", against, "--config", "buf.yaml");

function fail(message) {
  console.error(message);
  process.exit(1);
}

function check(types) {
  // Seen backwards, an addition is a removal. Until it is recorded, nothing would notice it going again.
  if (breaks(CONTRACT, ".")) fail(`proto/ has gained what is named above: run "npm run api" to record it`);
  if (types === readFileSync(join(root, TYPES), "utf8")) return;
  spawnSync("diff", ["-u", TYPES, "-"], { cwd: root, input: types, stdio: ["pipe", "inherit", "inherit"] });
  fail(`The public types have changed. If that breaks no program that compiles today, run "npm run api"`);
}

function record(types) {
  mkdirSync(join(root, FOLDER), { recursive: true });
  if (!buf("build", "--exclude-source-info", "--output", CONTRACT)) fail("proto/ does not compile");
  writeFileSync(join(root, TYPES), types);
}

if (existsSync(join(root, CONTRACT)) && breaks(".", CONTRACT)) {
  fail("That would break released gRPC clients: keep what proto/ has, and add beside it");
}
(process.argv.includes("--check") ? check : record)(describePublicTypes(root));
