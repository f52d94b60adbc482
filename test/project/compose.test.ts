// No container runs here: the file is checked, and its commands are run as plain processes.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { parseDuration } from "../../src/model/duration.js";
import { hasBackend } from "../support/backends.js";
import { freePort } from "../support/ports.js";
import { ROOT, runBaton, startServe, startWorker } from "../support/processes.js";
import { startServer } from "../support/server-process.js";

const read = (file: string) => readFileSync(join(ROOT, file), "utf8");
const { services, volumes } = parse(read("docker-compose.yml"), { merge: true });

test("every service has a health check, and refers only to what exists", () => {
  for (const name of ["nats", "redis", "server", "worker"]) {
    const { healthcheck, depends_on = {}, volumes: mounts = [], image, build } = services[name];
    expect(healthcheck.test[0]).toBe("CMD");
    expect(Object.keys(services)).toEqual(expect.arrayContaining(Object.keys(depends_on)));
    for (const mount of mounts) expect(Object.keys(volumes)).toContain(mount.split(":")[0]);
    expect(image !== undefined || existsSync(join(ROOT, build.context, build.dockerfile))).toBe(true);
  }
  const copied = [...read("services/Dockerfile").matchAll(/^COPY (?!--)(.+) \S+$/gm)].flatMap(([, all]) =>
    all.split(" "),
  );
  expect(copied).toContain("examples");
  expect(copied.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});

test("data is on volumes, ports are on loopback, and workers can scale and drain", () => {
  expect([services.nats.volumes, services.redis.volumes]).toEqual([["nats:/data"], ["redis:/data"]]);
  expect(services.server.ports.filter((port: string) => !port.startsWith("127.0.0.1:"))).toEqual([]);
  const { command, stop_grace_period, ports, container_name } = services.worker;
  expect([ports, container_name]).toEqual([undefined, undefined]);
  const grace = parseDuration(command[command.indexOf("--grace") + 1], "grace");
  expect(parseDuration(stop_grace_period, "stop_grace_period")).toBeGreaterThan(grace);
});

test("the server's command gets past the refusal of an open address, and only by its --insecure", async () => {
  // The backend is refused next, so that nothing is bound.
  const run = (words: string[]) => runBaton([...words, "--backend", "none://"]);
  const { command } = services.server;
  const [asWritten, without] = await Promise.all([run(command), run(command.filter((word) => word !== "--insecure"))]);
  expect(asWritten.stderr).toMatch(/listening without keys[^]*baton: .*none/);
  expect(without.stderr).toContain("is open to other machines");
});

test.runIf(hasBackend("nats") && hasBackend("redis"))("its commands run a task and pass their checks", async () => {
  const ports: Record<string, number> = { 8222: await freePort(), 50051: 0, 8080: 0 };
  const local = (text: string) =>
    text
      .replace(/(?<=\/\/)(nats|redis)(?=:)|0\.0\.0\.0/, "127.0.0.1")
      .replace(/\b(4222|6379|8222|50051|8080)\b/, (port) => String(ports[port]));

  for (const [scheme, usual, ready, loopback] of [
    ["nats", 4222, /Server is ready/, "--addr"],
    ["redis", 6379, /Ready to accept/, "--bind"],
  ] as const) {
    const [program, ...words] = services[scheme].command;
    const args = ({ port, dir }: { port: number; dir: string }) => {
      ports[usual] = port;
      return [...words.map((word: string) => (word === "/data" ? dir : local(word))), loopback, "127.0.0.1"];
    };
    onTestFinished((await startServer({ program, scheme, ready, args })).stop);
  }
  const check = (name: string): string[] => services[name].healthcheck.test.slice(2).map(local);
  const redis = (...args: string[]) => execFileSync("redis-cli", args, { encoding: "utf8" });
  expect((await fetch(String(check("nats").at(-1)))).status).toBe(200);
  expect(redis(...check("redis"))).toBe("PONG\n");
  expect(redis("-p", local("6379"), "config", "get", "appendonly")).toContain("yes");
  expect(redis("-p", local("6379"), "config", "get", "maxmemory-policy")).toContain("noeviction");

  const within = (name: string) => {
    const variables = Object.entries<string>(services[name].environment);
    return { cwd: ROOT, env: Object.fromEntries(variables.map(([key, value]) => [key, local(value)])) };
  };
  const server = await startServe(services.server.command.slice(1).map(local), within("server"));
  ports[50051] = Number(server.address.split(":")[1]);
  const [, file, ...flags] = services.worker.command;
  const workers = await Promise.all([1, 2].map(() => startWorker(file, flags, within("worker"))));

  for (const name of ["server", "worker"]) expect((await runBaton(check(name), within(name))).code).toBe(0);
  expect((await fetch(`${server.url}/ready`)).status).toBe(200);
  const { stdout } = await runBaton(["add", "count-words", '"LICENSE"', "--wait", "--server", server.address]);
  expect(JSON.parse(stdout)).toMatchObject({ mit: 1 });
  for (const service of [...workers, server]) expect((await service.stop()).code).toBe(0);
});
