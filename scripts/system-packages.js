// The servers that the tests run, and how to get them from Debian's packages.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";

/** Each package, with the program that shows it is there. */
const PACKAGES = [
  { name: "redis-server", program: "redis-server" },
  { name: "nats-server", program: "nats-server" },
  { name: "postgresql", program: "initdb" },
  { name: "pgbouncer", program: "pgbouncer" },
  { name: "mariadb-server", program: "mariadbd" },
];

/** Has a folder for each version. */
const POSTGRES = "/usr/lib/postgresql";
const POLICY = "/usr/sbin/policy-rc.d";

function isPresent(program) {
  const postgres = existsSync(POSTGRES) ? readdirSync(POSTGRES).map((version) => join(POSTGRES, version, "bin")) : [];
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/usr/local/sbin", ...postgres];
  return folders.some((folder) => existsSync(join(folder, program)));
}

function missingPackages() {
  return PACKAGES.filter(({ program }) => !isPresent(program)).map(({ name }) => name);
}

/** Never prompts: where sudo wants a password, this fails. */
function asRoot(...command) {
  const [program, ...args] = process.getuid?.() === 0 ? command : ["sudo", "-n", ...command];
  return spawnSync(program, args, { stdio: ["ignore", 2, 2] }).status === 0;
}

/** Debian starts a server as it installs it, unless a policy forbids that. The tests start their own. */
function withoutServices(install) {
  if (existsSync(POLICY)) return install();
  const folder = mkdtempSync(join(tmpdir(), "baton-"));
  writeFileSync(join(folder, "policy"), "#!/bin/sh\nexit 101\n");
  if (asRoot("install", "-m", "755", join(folder, "policy"), POLICY)) {
    install();
    asRoot("rm", POLICY);
  }
  rmSync(folder, { recursive: true });
}

/** Installs what is missing where that needs no prompt, and answers with the packages that are still missing. */
export function installSystemPackages() {
  const missing = missingPackages();
  if (missing.length === 0 || !isPresent("apt-get") || !asRoot("true")) return missing;
  console.error(`Installing ${missing.join(", ")} for the tests.`);
  const apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "DPkg::Lock::Timeout=120"];
  asRoot(...apt, "update");
  withoutServices(() => asRoot(...apt, "install", "-y", "--no-install-recommends", ...missing));
  return missingPackages();
}
