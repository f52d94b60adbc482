// Installs what `npm run test:polyglot` needs beyond the servers, generates the examples' stubs and builds them.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { installPackages } from "./system-packages.js";

const cwd = fileURLToPath(new URL("..", import.meta.url));

/** Each of Debian's packages, with a command that succeeds once it is there. */
const PROBES = {
  "python3-venv": ["python3", "-c", "import ensurepip"],
  "golang-go": ["go", "version"],
  "ruby-sidekiq": ["ruby", "-e", "gem 'sidekiq'"],
  "ruby-activejob": ["ruby", "-e", "gem 'activejob'"],
  "ruby-redis-namespace": ["ruby", "-e", "gem 'redis-namespace'"],
};

function missing() {
  const fails = ([program, ...args]) => spawnSync(program, args).status !== 0;
  return Object.keys(PROBES).filter((name) => fails(PROBES[name]));
}

function must(program, ...args) {
  if (spawnSync(program, args, { cwd, stdio: "inherit" }).status === 0) return;
  console.error(`${program} failed: see above. The examples need Python 3.11 and Go 1.26, or later.`);
  process.exit(1);
}

installPackages(missing());
const absent = missing();
if (absent.length > 0) {
  console.error(`These tests need more programs:\n  sudo apt-get install ${absent.join(" ")}`);
  process.exit(1);
}
must("examples/python/run");
must(
  "examples/python/.venv/bin/pip",
  "install",
  "-q",
  "--disable-pip-version-check",
  "-r",
  "test/polyglot/requirements.txt",
);
must("examples/go/run");
