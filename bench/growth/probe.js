// Times single calls on an empty backend and a full one by turns, so that the machine's moods fall on both alike.
import { connect } from "../../dist/src/index.js";
import { median } from "./figures.js";
import { job } from "./filling.js";

const { urls, rounds } = JSON.parse(process.argv[2]);
const spec = job({ retention: 0 });

async function timed(times, call) {
  const start = performance.now();
  const answer = await call();
  times.push(performance.now() - start);
  return answer;
}

async function runRound({ api, times }) {
  const { id } = await timed(times.add, () => api.addTask(spec));
  await timed(times.status, () => api.getTask(id));
  const { attempts } = await timed(times.claim, () => api.claimTasks({ workerId: "probe", wait: 30_000 }));
  await api.finishTasks([{ kind: "success", lease: attempts[0].lease }]);
}

const sides = [];
for (const url of urls) sides.push({ api: (await connect(url)).api, times: { add: [], claim: [], status: [] } });
for (let round = 0; round < rounds; round++) for (const side of sides) await runRound(side);

// The first fifth warms up.
const medians = ({ times }) => Object.entries(times).map(([call, all]) => [call, median(all.slice(rounds / 5))]);
console.log(JSON.stringify(sides.map((side) => Object.fromEntries(medians(side)))));
