// Adds tasks through the typed client, and waits for the results of some, in two parts. It holds on to none.
import { once } from "node:events";
import { connect } from "../../dist/src/index.js";
import { inBatches } from "./filling.js";

const { url, parts } = JSON.parse(process.argv[2]);
const baton = await connect(url);

async function addAndWait(batch) {
  const tasks = await baton.addMany("job", batch);
  await Promise.all(tasks.slice(-10).map((task) => task.result()));
}

await baton.add("long");
for (const [index, count] of parts.entries()) {
  await inBatches(count, addAndWait);
  console.log(`part ${index}`);
  // The next part starts once the gauge has been read.
  await once(process, "message");
}
