import { expect, test } from "vitest";
import { mapInChunks } from "../../../src/engine/chunks.js";
import { eventually, times } from "../../../src/testing/conformance/subject.js";
import { create, remove, update } from "../../../src/testing/conformance/writes.js";
import { Chance } from "../../simulation/world/chance.js";
import { hasBackend } from "../../support/backends.js";
import { startNats } from "../../support/servers.js";
import { forTest, open } from "./rig.js";

/** Enough to spread the records over many blocks of the server's log. */
const header = Buffer.alloc(1500);
const RECORDS = 4000;
const BATCH = 100;

test.runIf(hasBackend("nats"))(
  "a server that is killed under load undoes no write and no delete",
  async () => {
    const server = await forTest(startNats());
    const { store } = open(server.url);
    const chance = new Chance(1);
    const versionOf = async (key) => (await eventually(() => store.get([{ key }])))[0]?.version;
    const live = [];
    const deleted = [];
    let made = 0;

    async function insist(write) {
      const [result] = await eventually(() => store.commit([write]));
      if (result === "applied" || (await versionOf(write.key)) === write.next?.version) return;
      expect(await versionOf(write.key), write.key).toBe(write.expected?.version);
      await insist(write);
    }

    async function changeOne() {
      const [old] = live.length > RECORDS ? live.splice(Math.floor(chance.fraction() * live.length), 1) : [];
      const doomed = old && chance.fraction() < 0.1;
      const write = doomed ? remove(old) : old ? update(old, { header }) : create(`k${made++}`, { list: "l", header });
      await insist(write);
      (doomed ? deleted : live).push(write);
    }

    const churn = (count) =>
      Promise.all(
        times(BATCH, async () => {
          for (let done = 0; done < count; done += BATCH) await changeOne();
        }),
      );

    for (let round = 0; round < 9; round++) {
      await churn(4000);
      const going = churn(1000);
      await changeOne();
      if (round % 3 > 0) await server.kill();
      await server.restart();
      await going;
    }

    const last = [...live, ...deleted];
    const found = await mapInChunks(last, ({ key }) => versionOf(key));
    expect(last.filter(({ next }, index) => found[index] !== next?.version).map(({ key }) => key)).toEqual([]);
    expect(await eventually(() => store.count(""))).toEqual(new Map([["l", live.length]]));
  },
  240_000,
);
