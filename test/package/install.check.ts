// Installs the package as a user would, outside the checkout, and runs the main job there: `npm run test:package`.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { installEnvironment } from "../../scripts/dependencies.js";
import { type ProcessOptions, ROOT, scratchFolder, startProcess } from "../support/processes.js";

async function run(program: string, args: string[], options: ProcessOptions) {
  const { code, stdout, stderr } = await startProcess(program, args, options).exited;
  expect(code, `${program} ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** Offers the checkout's SQLite addon as a prebuilt one, which saves compiling it three more times. */
async function environment() {
  const cwd = join(ROOT, "node_modules/better-sqlite3");
  const { version } = JSON.parse(readFileSync(join(cwd, "package.json"), "utf8"));
  const folder = scratchFolder();
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  await run("tar", ["-czf", join(folder, name), "build/Release/better_sqlite3.node"], { cwd });
  return { ...installEnvironment(), npm_config_better_sqlite3_local_prebuilds: folder };
}

async function tarball() {
  const folder = scratchFolder();
  await run("npm", ["pack", "--pack-destination", folder], { cwd: ROOT });
  return join(folder, readdirSync(folder)[0]);
}

test.each([
  { source: "the tarball", locate: tarball },
  { source: "a git URL", locate: () => `git+${pathToFileURL(ROOT).href.replace(/\/$/, "")}` },
])("an install from $source runs the main job, with types and .proto files", async ({ locate }) => {
  const cwd = scratchFolder();
  cpSync(join(ROOT, "test/package/consumer"), cwd, { recursive: true });
  writeFileSync(join(cwd, "package.json"), '{ "private": true, "type": "module" }');
  const packages = [await locate(), "@grpc/proto-loader@0.8", "typescript@5.9", "@types/node@20"];
  await run("npm", ["install", "--no-audit", "--no-fund", ...packages], { cwd, env: await environment() });

  const tsc = join(cwd, "node_modules/.bin/tsc");
  const strict = ["--strict", "--module", "nodenext", "--target", "es2023", "--outDir", "out"];
  await run(tsc, [...strict, "--declaration", "main.ts", "library.ts"], { cwd });
  writeFileSync(join(cwd, "misfit.ts"), 'import { sum } from "./handlers.js"; sum.with({ a: "five", b: 4 });');
  const misfit = await startProcess(tsc, [...strict, "--skipLibCheck", "misfit.ts"], { cwd }).exited;
  expect(misfit.stdout).toContain("Type 'string' is not assignable to type 'number'");

  const baton = join(cwd, "node_modules/.bin/baton");
  const server = startProcess(baton, ["serve"], { cwd });
  const [, address] = await server.waitFor(/Serving gRPC on (\S+)\n/);
  const worker = startProcess(baton, ["worker", "handlers.ts", "--server", address], { cwd });
  await worker.waitFor(/is taking tasks/);

  expect(JSON.parse(await run("node", ["out/main.js", address], { cwd }))).toEqual({ taskResult: 9, chainResult: 18 });
  expect(await run(baton, ["add", "double", "4", "--wait", "--server", address], { cwd })).toBe("8\n");
  expect((await worker.stop()).code).toBe(0);
  expect((await server.stop()).code).toBe(0);
});
