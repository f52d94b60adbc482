// Brings a fresh clone to where it runs: `--servers` adds what the tests need. Does nothing that is already done.
import { installDependencies } from "./dependencies.js";
import { installSystemPackages } from "./system-packages.js";

if (process.argv.includes("--servers")) {
  const missing = installSystemPackages();
  if (missing.length > 0) {
    const fate = process.env.CI === "true" ? "fail" : "be skipped";
    console.error(`Tests that need ${missing.join(", ")} will ${fate}. To run them, install those programs:`);
    console.error(`  sudo apt-get install ${missing.join(" ")}`);
  }
}

try {
  installDependencies();
} catch {
  console.error("The install failed: see above. Compiling SQLite needs python3, make and a C++ compiler.");
  process.exit(1);
}

await import("./build.js");
