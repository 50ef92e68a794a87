import { afterEach, expect, test, vi } from "vitest";
import { AutomaticBackups } from "../../../src/background/backups/automatic-backups";
import { FakeArea } from "../../support/node.js";

const HOUR = 3_600_000;
afterEach(() => vi.useRealTimers());

/** Daily backups into a folder in memory. A file holds the text of `world.data`. */
async function start() {
  const world = { area: new FakeArea(), disk: new Map(), data: "0", omitted: [] };
  world.load = () =>
    (world.backups = new AutomaticBackups({
      area: world.area,
      timers: {
        define: (_, task) => (world.task = task),
        once: async (_, delay) => (world.due = Date.now() + delay),
        cancel: async () => (world.due = undefined),
        nextRun: async () => world.due,
      },
      folder: {
        async add(name, file) {
          world.disk.set(name, "incomplete");
          await world.whileWriting?.();
          world.disk.set(name, await file.text());
          return `/downloads/${name}`;
        },
        async has(name) {
          await world.whileLooking?.(name);
          return world.disk.has(name);
        },
        remove: async (name) => void world.disk.delete(name),
      },
      create: async () => ({
        file: new Blob([world.data]),
        index: { omitted: world.omitted },
        fingerprint: world.data,
      }),
      explain: (error) => error.key ?? error.message,
      onChange: (status) => (world.status = status),
    }));
  world.nextRun = (data = world.data) => {
    world.data = data;
    vi.setSystemTime(world.due);
    return world.task();
  };
  world.contents = () => [...world.disk.values()];
  await world.load().setFrequency("daily");
  for (const data of "123") await world.nextRun(data);
  return world;
}

test("the newest three are kept, and a day without a change adds none", async () => {
  const world = await start();
  await world.nextRun();
  expect(world.contents()).toEqual(["1", "2", "3"]);
  await world.nextRun("4");
  expect(world.contents()).toEqual(["2", "3", "4"]);
  expect(world.due - Date.now()).toBe(24 * HOUR);
  await world.backups.setFrequency("off");
  expect(world.due).toBeUndefined();
});

test("failures remove no backup, and are tried again in an hour", async () => {
  const world = await start();
  world.whileWriting = () => Promise.reject(new Error("disk full"));
  for (const data of "4567") await world.nextRun(data);
  expect(world.contents().slice(0, 3)).toEqual(["1", "2", "3"]);
  expect(world.due - Date.now()).toBe(HOUR);
  expect(await world.load().status()).toMatchObject({ failure: "disk full" });
  world.whileWriting = undefined;
  await world.nextRun();
  expect(world.contents()).toEqual(["2", "3", "7"]);
  expect(world.status.failure).toBeUndefined();
});

test("a backup that a crash cut off is made again, and its file is removed", async () => {
  const world = await start();
  await new Promise((crash) => {
    world.whileWriting = () => new Promise(() => crash());
    world.nextRun("4");
  });
  expect(world.contents()).toEqual(["1", "2", "3", "incomplete"]);
  world.whileWriting = undefined;
  world.due += 60_000;
  world.load();
  await world.nextRun();
  expect(world.contents()).toEqual(["2", "3", "4"]);
});

test("backups that lack a database are a failure, and do not push out the last whole one", async () => {
  const world = await start();
  world.omitted = [{ owner: "a@test", database: "notes" }];
  for (const data of "4567") await world.nextRun(data);
  expect(world.contents()).toEqual(["3", "5", "6", "7"]);
  expect(world.status.failure).toBe("alertBackupPartial");
});

test("the last good copy of each damaged database outlasts its deletion, and other damage", async () => {
  const world = await start();
  world.omitted = [{ owner: "a@test", database: "notes" }];
  for (const data of "45") await world.nextRun(data);
  world.omitted = [...world.omitted, { owner: "b@test" }];
  await world.nextRun("6");
  world.omitted = [];
  for (const data of "789") await world.nextRun(data);
  expect(world.contents()).toEqual(["3", "5", "7", "8", "9"]);
});

test("a backup whose file is gone is made again, though nothing has changed", async () => {
  const world = await start();
  const lose = () => world.disk.delete([...world.disk.keys()].at(-1));
  lose();
  await world.nextRun();
  expect(world.contents()).toEqual(["1", "2", "3"]);

  lose();
  world.whileLooking = (name) => {
    world.disk.set(name, "");
    throw new Error("cut off");
  };
  await world.nextRun();
  world.whileLooking = undefined;
  await world.nextRun();
  expect(world.contents().at(-1)).toBe("3");
});

test("Back up now writes a file even during a run that writes none", async () => {
  const world = await start();
  await Promise.all([
    world.nextRun(),
    world.backups.run({ force: false }),
    world.backups.run({ force: true }),
  ]);
  expect(world.contents()).toEqual(["2", "3", "3"]);
});

test("a failure is shown even if storage cannot be written", async () => {
  const world = await start();
  vi.spyOn(world.area, "set").mockRejectedValue(new Error("no room"));
  await world.nextRun("4");
  expect(world.status.failure).toBe("no room");
  expect(world.contents()).toEqual(["1", "2", "3"]);
});

test("a damaged record is a failure, which turning backups on mends", async () => {
  const world = await start();
  await world.area.set({ "larder:backups": "?", "copy/larder:backups": "?" });
  expect(await world.load().status()).toMatchObject({ frequency: "off", failure: "alertBackupRecordLost" });
  await world.backups.setFrequency("weekly");
  world.due += 60_000;
  await world.nextRun("4");
  expect(world.contents()).toEqual(["1", "2", "3", "4"]);
  expect(world.status.failure).toBeUndefined();
});

test("a schedule that is lost, or too far ahead, is mended", async () => {
  const world = await start();
  for (const due of [undefined, Date.now() + 25 * HOUR]) {
    world.due = due;
    await world.load().checkSchedule();
    expect(world.due).toBe(Date.now());
  }
});
