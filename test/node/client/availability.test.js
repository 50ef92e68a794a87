import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { GUEST, TestLarder } from "../../support/node.js";
import { OwnerStorage } from "../../../src/client/internal.ts";

let larder, ports, storage;
beforeEach(() => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  larder = new TestLarder();
  ports = [];
  storage = new OwnerStorage({
    connect() {
      ports.push(larder.port());
      return ports.at(-1);
    },
  });
});
afterEach(() => {
  larder.crash();
  vi.useRealTimers();
});

it("resolves at once if Larder is there, and leaves no trace", async () => {
  await storage.whenAvailable();
  expect(ports.map(({ open }) => open)).toEqual([false]);
  expect(larder.workerOf()).toBeUndefined();
  const { owners } = await larder.admin({ admin: "overview" });
  expect(owners.map(({ id }) => id)).not.toContain(GUEST);
});

it("asks seldom while Larder is absent, and stops once it has come", async () => {
  larder.installed = false;
  const onAvailable = vi.fn();
  const waiting = storage.whenAvailable().then(onAvailable);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(onAvailable).not.toHaveBeenCalled();
  expect(ports.length).toBeLessThan(35);

  larder.installed = true;
  await vi.advanceTimersByTimeAsync(2000);
  await waiting;
  const asked = ports.length;
  await vi.advanceTimersByTimeAsync(60_000);
  expect(ports.length).toBe(asked);
  expect(ports.filter(({ open }) => open)).toEqual([]);
});

it("ends with error 9 when its signal aborts, and asks no more", async () => {
  larder.installed = false;
  const controller = new AbortController();
  const waiting = storage.whenAvailable({ signal: controller.signal });
  controller.abort("enough");
  await expect(waiting).rejects.toMatchObject({ result: 9, cause: "enough" });
  await expect(storage.whenAvailable({ signal: controller.signal })).rejects.toMatchObject({ result: 9 });
  await vi.advanceTimersByTimeAsync(60_000);
  expect(ports.map(({ open }) => open)).toEqual([false]);
});
