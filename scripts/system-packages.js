// The programs that the tests need, and how to get them from Debian's packages.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";

/** Each package, with the program that shows it is there. */
const PACKAGES = [
  { name: "redis-server", program: "redis-server" },
  { name: "nats-server", program: "nats-server" },
  { name: "postgresql", program: "initdb" },
  { name: "pgbouncer", program: "pgbouncer" },
  { name: "mariadb-server", program: "mariadbd" },
  { name: "chromium", program: "chromium" },
];

/** Has a folder for each version. */
const POSTGRES = "/usr/lib/postgresql";

/** For better-sqlite3, where it finds no prebuilt binary. */
const COMPILERS = ["python3", "make", "g++"];

/** Debian starts a server as it installs it, unless a policy forbids that. The tests start their own. */
const INSTALL = `
  policy=/usr/sbin/policy-rc.d
  if [ ! -e $policy ]; then
    trap 'rm -f $policy' EXIT
    trap 'exit 1' HUP INT TERM
    printf '#!/bin/sh\\nexit 101\\n' > $policy && chmod 755 $policy
  fi
  export DEBIAN_FRONTEND=noninteractive
  apt-get -qq update
  apt-get -qq -o DPkg::Lock::Timeout=120 install -y --no-install-recommends "$@"`;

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

/** Installs Debian's packages, where that needs no prompt. */
export function installPackages(wanted) {
  if (wanted.length > 0 && isPresent("apt-get") && asRoot("true")) {
    console.error(`Installing ${wanted.join(", ")} for the tests.`);
    asRoot("sh", "-c", INSTALL, "sh", ...wanted);
  }
}

/** Installs what is missing, and answers with the packages that are still missing. */
export function installSystemPackages() {
  installPackages([...missingPackages(), ...COMPILERS.filter((program) => !isPresent(program))]);
  return missingPackages();
}
