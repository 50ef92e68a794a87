import { afterEach, expect, test, vi } from "vitest";
import { Barrier, BarrierError } from "../../../src/shared/barrier";
import { StorageError } from "../../../src/shared/errors";

afterEach(() => vi.useRealTimers());

function task() {
  const task = {};
  task.promise = new Promise((resolve, reject) => Object.assign(task, { resolve, reject }));
  return task;
}
const turn = () => new Promise((resolve) => setImmediate(resolve));
const isSettled = (promise) =>
  Promise.race([
    promise.then(
      () => true,
      () => true,
    ),
    turn().then(() => false),
  ]);

test("with no task, or only tasks that are not needed, it opens at once", async () => {
  expect(await isSettled(new Barrier().wait())).toBe(true);
  const barrier = new Barrier().add("a", undefined).add("b", null).add("c", false);
  expect(barrier.pending).toEqual([]);
  await expect(barrier.wait({ timeout: 0 })).resolves.toBeUndefined();
});

test("every waiter waits for every task, those that share a name and those added later", async () => {
  const [a, b, late] = [task(), task(), task()];
  const barrier = new Barrier().add("same", a.promise).add("same", () => b.promise);
  const waits = [barrier.wait(), barrier.wait()];
  a.resolve();
  barrier.add("late", late.promise);
  expect(await isSettled(Promise.race(waits))).toBe(false);
  expect(barrier.pending).toEqual(["same", "late"]);
  b.resolve();
  expect(await isSettled(Promise.race(waits))).toBe(false);
  late.resolve();
  await expect(Promise.all(waits)).resolves.toHaveLength(2);
});

test("it reports every failure by name, once all tasks have ended, to later waiters too", async () => {
  const slow = task();
  const full = new StorageError(13, "no room");
  const barrier = new Barrier().add("save", Promise.reject(full)).add("slow", slow.promise);
  await turn();
  barrier.add("parse", () => JSON.parse("{"));
  const waiting = barrier.wait().catch((error) => error);
  expect(await isSettled(waiting)).toBe(false);
  slow.resolve();
  const error = await waiting;
  expect(error).toBeInstanceOf(BarrierError);
  expect(error).toMatchObject({
    result: 13,
    cause: full,
    pending: [],
    failures: [{ name: "save", error: full }, { name: "parse" }],
  });
  expect(error.message).toMatch(/"save" failed: no room\n"parse" failed: /);
  await expect(barrier.wait()).rejects.toMatchObject({ result: 13 });
});

test("a timeout names what is pending, and the barrier can be waited on again", async () => {
  const slow = task();
  const barrier = new Barrier().add("quick", Promise.resolve()).add("slow", slow.promise);
  await expect(barrier.wait({ timeout: 5 })).rejects.toMatchObject({
    result: 5,
    pending: ["slow"],
    message: "Timed out after 5 ms. Still pending: slow.",
  });
  slow.resolve();
  await barrier.wait();
});

test("a signal ends one wait, and abort ends them all", async () => {
  const barrier = new Barrier().add("never", task().promise);
  const controller = new AbortController();
  const [one, other] = [barrier.wait({ signal: controller.signal }), barrier.wait()];
  controller.abort("mine");
  await expect(one).rejects.toMatchObject({ result: 9, cause: "mine", pending: ["never"] });
  await expect(barrier.wait({ signal: controller.signal })).rejects.toMatchObject({ result: 9 });
  expect(await isSettled(other)).toBe(false);
  barrier.abort("all");
  await expect(other).rejects.toMatchObject({ result: 9, cause: "all" });
  await expect(barrier.wait()).rejects.toMatchObject({ result: 9, cause: "all" });
});

test("it does not poll, and leaves no timer behind", async () => {
  vi.useFakeTimers();
  const slow = task();
  const barrier = new Barrier().add("slow", slow.promise);
  const waits = [barrier.wait(), barrier.wait({ timeout: 2 ** 40 })];
  expect(vi.getTimerCount()).toBe(0);
  waits.push(barrier.wait({ timeout: 1000 }));
  slow.resolve();
  await Promise.all(waits);
  expect(vi.getTimerCount()).toBe(0);
});

test("a callback passes everything on, and may add the next task as it completes", async () => {
  const [barrier, next, heard] = [new Barrier(), task(), []];
  const callback = barrier.callback("lookup", {
    handleResult: (results) => heard.push(results),
    handleCompletion: (reason) => (heard.push(reason), barrier.add("next", next.promise)),
  });
  const waiting = barrier.wait();
  callback.handleResult("rows");
  callback.handleCompletion(0);
  expect(await isSettled(waiting)).toBe(false);
  next.resolve();
  await waiting;
  expect(heard).toEqual(["rows", 0]);
});

test.each([
  [
    "an error",
    19,
    {},
    (callback) => (callback.handleError(new StorageError(19, "no")), callback.handleCompletion(2)),
  ],
  ["a cancel", 9, {}, (callback) => callback.handleCompletion(1)],
  [
    "a throwing handler",
    1,
    { handleResult: () => JSON.parse("{") },
    (callback) => (callback.handleResult(), callback.handleCompletion(0)),
  ],
])("%s fails a callback's task", async (_, result, inner, drive) => {
  const barrier = new Barrier();
  drive(barrier.callback("lookup", inner));
  await expect(barrier.wait()).rejects.toMatchObject({ result, failures: [{ name: "lookup" }] });
});
