// `npm start [-- FOLDER]`: starts a server with a worker, counts the words of a folder's text files, and keeps serving.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { chain, connect } from "baton-queue";
import { countWords, mergeCounts } from "./tasks.js";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

function textFiles(folder) {
  const names = statSync(folder, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(folder) : [];
  const files = names.filter((name) => /\.(txt|md)$/i.test(name)).map((name) => join(folder, name));
  if (files.length === 0) throw new Error(`${folder} is not a folder with .txt or .md files in it`);
  return files;
}

/** Runs `baton serve`, whose end is also this program's, and answers with its address. */
async function serve() {
  const command = [here("../../dist/services/cli/main.js"), "serve", "--handlers", here("handlers.js")];
  const server = spawn(process.execPath, command, { stdio: ["ignore", "pipe", "inherit"] });
  server.on("close", (code) => process.exit(process.exitCode ?? code ?? 1));
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => server.kill(signal));
  process.on("exit", () => server.kill());

  const lines = createInterface(server.stdout).on("line", (line) => console.log(line));
  const [first] = await once(lines, "line");
  return first.split(" ").at(-1);
}

async function main() {
  const folder = process.argv[2] ? resolve(process.env.INIT_CWD ?? ".", process.argv[2]) : here("../../docs");
  const files = textFiles(folder);
  const address = await serve();
  const baton = await connect(`grpc://${address}`);

  // One step of parallel counts, then one task that receives all their results.
  const wordCount = chain(files.map((file) => countWords.with(file))).next(mergeCounts);
  const run = await baton.add(wordCount);
  const { words, commonest } = await run.result();

  await baton.schedule("recount", "*/30 * * * * *", wordCount, { skipOverlap: true });
  await baton.close();

  const server = address === "127.0.0.1:50051" ? "" : ` --server ${address}`;
  console.log(`
${words} words in the ${files.length} files of ${relative(".", folder) || "."}. The commonest long ones:
${commonest.map(([word, count]) => `${String(count).padStart(7)}  ${word}`).join("\n")}

A schedule now recounts them every 30 seconds. In another terminal, in this folder, try:
  npx baton status ${run.id}${server}
  npx baton add count-words '"LICENSE"' --wait${server}
  npx baton schedule status recount${server}
  npx baton stats${server}

Ctrl-C stops the server.`);
}

await main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
