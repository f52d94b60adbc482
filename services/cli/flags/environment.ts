// Every flag is also a variable: --max-retries is BATON_MAX_RETRIES. The command line wins.
import { Command, type Option } from "commander";
import { invalid, quote } from "../../../src/model/errors.js";

const FOR_A_SERVER = ["server", "apiKey", "tls", "tlsCa", "tlsClientCert", "tlsClientKey"];

/** A flag on the command line sets aside the variables that it cannot be used with. */
const DISPLACES: Readonly<Record<string, readonly string[]>> = {
  server: ["backend", "broker", "store", "namespace", "lease"],
  backend: [...FOR_A_SERVER, "broker", "store"],
  broker: [...FOR_A_SERVER, "backend"],
  store: [...FOR_A_SERVER, "backend"],
  delay: ["runAt"],
  runAt: ["delay"],
};

/** Commander heeds a flag's variable only if it is named before the flag is added. */
class CommandWithVariables extends Command {
  override createCommand(name?: string): Command {
    return new CommandWithVariables(name);
  }

  override addOption(option: Option): this {
    return super.addOption(option.env(variableOf(option)));
  }
}

/** A program whose commands all read their flags from the environment too. */
export function programWithVariables(name: string): Command {
  // Compose files and shell scripts set a variable to nothing when they mean to leave it out.
  for (const [name, value] of Object.entries(process.env)) {
    if (name.startsWith("BATON_") && value === "") Reflect.deleteProperty(process.env, name);
  }
  return new CommandWithVariables(name).hook("preAction", (_program, command) => {
    readSwitches(command);
    preferCommandLine(command);
  });
}

function variableOf(option: Option): string {
  return `BATON_${option.name().toUpperCase().replaceAll("-", "_")}`;
}

/** Commander turns a switch on whatever its variable holds, even "false". */
function readSwitches(command: Command): void {
  for (const option of command.options) {
    if (!option.isBoolean() || command.getOptionValueSource(option.attributeName()) !== "env") continue;
    const value = process.env[variableOf(option)] ?? "";
    if (/^(false|0|no|off)$/i.test(value)) command.setOptionValue(option.attributeName(), undefined);
    else if (!/^(true|1|yes|on)$/i.test(value)) {
      throw invalid(variableOf(option), `is ${quote(value)}, but must be true or false`);
    }
  }
}

function preferCommandLine(command: Command): void {
  for (const [given, displaced] of Object.entries(DISPLACES)) {
    if (command.getOptionValueSource(given) !== "cli") continue;
    for (const name of displaced) {
      if (command.getOptionValueSource(name) === "env") command.setOptionValue(name, undefined);
    }
  }
}
