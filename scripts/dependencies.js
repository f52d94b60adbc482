// Installs node_modules where it is missing or out of date. Runs before any package is there, so it imports none.
import { execSync } from "node:child_process";
import { existsSync, lstatSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** Missing after an install that ran no scripts. */
const SQLITE_ADDON = "node_modules/better-sqlite3/build/Release/better_sqlite3.node";

/**
 * The environment for an install. Where better-sqlite3 finds no prebuilt binary it compiles, and needs Node's headers:
 * those beside the running Node are the right ones, and need no download.
 */
export function installEnvironment() {
  const prefix = dirname(dirname(process.execPath));
  const hasHeaders = existsSync(join(prefix, "include/node/node.h"));
  return { ...(hasHeaders && { npm_config_nodedir: prefix }), JOBS: "max", ...process.env };
}

function lockedPackages(file) {
  return existsSync(join(root, file)) ? JSON.parse(readFileSync(join(root, file), "utf8")).packages : {};
}

/** npm writes its own record of node_modules last, so an install that was cut short counts as none. */
function isInstalled() {
  const installed = lockedPackages("node_modules/.package-lock.json");
  return Object.entries(lockedPackages("package-lock.json")).every(
    ([path, wanted]) => path === "" || wanted.optional || installed[path]?.version === wanted.version,
  );
}

function npm(command) {
  console.error(`Running npm ${command}. This takes a minute or two where SQLite has to be compiled.`);
  execSync(`npm ${command}`, { cwd: root, env: installEnvironment(), stdio: ["ignore", 2, 2] });
}

export function installDependencies() {
  // A linked node_modules belongs to another checkout, and `npm ci` would empty it.
  if (lstatSync(join(root, "node_modules"), { throwIfNoEntry: false })?.isSymbolicLink()) return;
  if (!isInstalled()) npm("ci --include=dev");
  if (!existsSync(join(root, SQLITE_ADDON))) npm("rebuild better-sqlite3");
}
