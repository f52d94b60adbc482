import { json, onEachBackend, parse } from "./rig.js";

const step = (...names) => ({ tasks: names.map((name) => ({ name, maxRetries: 0 })) });
const states = (chain) => chain.steps.map(({ tasks }) => tasks.map(({ state }) => state).join());

onEachBackend("chains", (it) => {
  it("passes results on, across queues and through a fan-in", async ({ api, run, chainEnded, expect }) => {
    const steps = [
      { tasks: [{ name: "double", payload: json(1), retention: 0 }] },
      {
        tasks: [
          { name: "double", queue: "math" },
          { name: "double", payload: json(10) },
        ],
      },
      step("sum"),
    ];
    const { id } = await api.addChain({ steps });
    const handle = ({ name, payload, inputs }) =>
      name === "double" ? parse(payload) * 2 : inputs.map(({ result }) => parse(result));
    await run(4, handle, { queues: ["default", "math"] });
    const chain = await chainEnded(id);
    expect([chain.state, parse(chain.result)]).toEqual(["succeeded", [4, 20]]);
    expect(states(chain)).toEqual(["succeeded", "succeeded,succeeded", "succeeded"]);
  });

  it("gives the step after an empty one an empty list", async ({ api, takeOne, chainEnded, expect }) => {
    await api.addChain({ steps: [step(), step("a")] });
    expect((await takeOne()).inputs).toEqual([]);
    expect((await chainEnded((await api.addChain({ steps: [step()] })).id)).state).toBe("succeeded");
  });

  it("pages the inputs of a large fan-in, in order", async ({ api, other, run, takeOne, expect }) => {
    const tasks = Array.from({ length: 1100 }, (_, n) => ({ name: "a", payload: json(n) }));
    await api.addChain({ steps: [{ tasks }, step("merge")] });
    await run(1100, ({ payload }) => parse(payload));
    const merge = await takeOne();
    const rest = await other.listInputs(merge.lease, merge.inputsPageToken);
    expect([...merge.inputs, ...rest.items].map(({ result }) => parse(result))).toEqual(tasks.map((_, n) => n));
    expect(rest.nextPageToken).toBeUndefined();
  });

  it("ends at a failure, runs its handler once, and resumes from there", async (rig) => {
    const { api, take, takeOne, succeed, fail, claim, run, chainEnded, expect } = rig;
    const { id } = await api.addChain({ steps: [step("a"), step("b", "c"), step("d")], onFailure: { name: "alert" } });
    await succeed(await takeOne(), "from a");
    const [b, c] = (await take(2)).sort((x, y) => x.name.localeCompare(y.name));
    await succeed(b);
    await fail(c);
    const failed = await chainEnded(id);
    expect([failed.state, ...states(failed)]).toEqual(["failed", "succeeded", "succeeded,failed", "cancelled"]);
    const [cause] = (await api.getTask(failed.steps[2].tasks[0].id)).errors;
    expect(cause).toMatchObject({ kind: "upstream", message: expect.stringContaining(c.taskId) });
    const alert = await takeOne();
    expect(alert).toMatchObject({ name: "alert", taskId: failed.fallbackId, inputs: [{ taskId: c.taskId }] });
    expect(await claim()).toEqual([]);

    await api.retryTask(c.taskId);
    const ran = [];
    await run(2, ({ name, payload }) => ran.push([name, parse(payload)]));
    expect(ran).toEqual([
      ["c", "from a"],
      ["d", undefined],
    ]);
    expect((await chainEnded(id)).state).toBe("succeeded");
  });

  for (const [how, act] of [
    ["was cancelled", (api, id) => api.cancelTask(id)],
    ["was deleted", (api, id) => api.deleteTask(id)],
  ]) {
    it(`ends, naming the task that ${how}`, async ({ api, take, chainEnded, expect }) => {
      const { id } = await api.addChain({ steps: [step("a", "b"), step("c")] });
      const [{ taskId }] = await take(2);
      await act(api, taskId);
      const chain = await chainEnded(id);
      expect(chain.error.message).toContain(`(${taskId}) in step 1 ${how}`);
      expect([chain.state, ...states(chain)]).toEqual(["cancelled", "cancelled,cancelled", "cancelled"]);
    });
  }

  it("goes on past failures if asked, and shows each outcome", async ({
    api,
    take,
    takeOne,
    succeed,
    fail,
    expect,
  }) => {
    await api.addChain({ steps: [{ ...step("a", "b", "c", "d"), continueOnFailure: true }, step("end")] });
    const [a, b, c, d] = (await take(4)).sort((x, y) => x.name.localeCompare(y.name));
    await Promise.all([succeed(a), fail(b), api.cancelTask(c.taskId), api.deleteTask(d.taskId)]);
    expect((await takeOne()).inputs.map(({ state }) => state)).toEqual([
      "succeeded",
      "failed",
      "cancelled",
      "cancelled",
    ]);
  });

  it("cancels as a whole, without running its fallback", async ({ api, takeOne, claim, expect }) => {
    const { id } = await api.addChain({ steps: [step("a"), step("b")], onFailure: { name: "alert" } });
    await takeOne();
    expect(states(await api.cancelChain(id))).toEqual(["cancelled", "cancelled"]);
    expect(await claim()).toEqual([]);
    await expect.poll(async () => (await api.listChains({ state: "cancelled" })).items).toMatchObject([{ id }]);
  });

  it("adds an id once, and stores nothing if a task's id is taken", async ({ api, other, takeOne, claim, expect }) => {
    const adds = await Promise.all([api, other].map((engine) => engine.addChain({ id: "c", steps: [step("a")] })));
    expect(adds.map(({ duplicate }) => duplicate).sort()).toEqual([false, true]);
    const { taskId } = await takeOne();
    const steps = [
      {
        tasks: [
          { name: "a", id: "free" },
          { name: "a", id: taskId },
        ],
      },
    ];
    await expect(api.addChain({ id: "d", steps })).rejects.toMatchObject({
      code: "already_exists",
      field: "steps[0].tasks[1].id",
    });
    await expect(api.getChain("d")).rejects.toMatchObject({ code: "not_found" });
    await expect(api.getTask("free")).rejects.toMatchObject({ code: "not_found" });
    expect(await claim()).toEqual([]);
  });

  it("keeps a last step of several tasks for as long as itself", async ({ api, run, state, chainEnded, expect }) => {
    const brief = (name) => ({ name, id: name, retention: 0 });
    const { id } = await api.addChain({ steps: [{ tasks: [brief("a")] }, { tasks: [brief("b"), brief("c")] }] });
    await run(3);
    await chainEnded(id);
    await expect.poll(() => state("a").catch((error) => error.code)).toBe("not_found");
    expect([await state("b"), await state("c")]).toEqual(["succeeded", "succeeded"]);
  });

  it("leaves nothing behind after its retention", async ({ api, run, takeOne, fail, leftovers, expect }) => {
    const retention = { retention: 0, failureRetention: 100 };
    await api.addChain({ steps: [step("a", "b"), step("c")], ...retention });
    await run(3);
    await api.addChain({ steps: [step("a"), step("b")], ...retention });
    await fail(await takeOne());
    await expect.poll(leftovers).toEqual([]);
  });
});
