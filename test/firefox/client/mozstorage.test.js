import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { launch, serve } from "../../support/firefox/index.js";
import asyncScenarios from "../../support/mozstorage/async-scenarios.js";
import connectionScenarios from "../../support/mozstorage/connection-scenarios.js";
import differences from "../../support/mozstorage/differences.js";
import { onLarder, onNative } from "../../support/mozstorage/kit.js";
import statementScenarios from "../../support/mozstorage/statement-scenarios.js";

const groups = {
  connections: connectionScenarios,
  statements: statementScenarios,
  executeAsync: asyncScenarios,
};
const guide = readFileSync(new URL("../../../docs/porting.md", import.meta.url), "utf8");
const section = (title) => guide.split(/^## /m).find((text) => text.startsWith(title));

let firefox, guest;
beforeAll(async () => {
  firefox = await launch();
  guest = await firefox.installGuest();
});
afterAll(() => firefox?.close());

describe.each(Object.keys(groups))("the same as Firefox's mozStorage: %s", (group) => {
  test.each(Object.entries(groups[group]))("%s", async (_, scenario) => {
    const native = await onNative(firefox, scenario);
    expect(native).toBeDefined();
    expect(await onLarder(guest, scenario)).toStrictEqual(native);
  });
});

// Its buffers and encoders belong to the page, and behave differently.
test("values are the same from a content script", async () => {
  const server = await serve({ "/page": "<!doctype html>" });
  onTestFinished(() => server.close());
  const script = await guest.openContentScript(server.url("/page"));
  const scenarios = Object.values(groups)
    .flatMap(Object.entries)
    .filter(([name]) => /blob|getters|Date|types/.test(name));
  expect(scenarios.length).toBeGreaterThan(8);
  for (const [name, scenario] of scenarios)
    expect(await onLarder(script, scenario), name).toStrictEqual(await onNative(firefox, scenario));
});

describe("deliberately different", () => {
  test.each(Object.entries(differences))("%s", async (_, { scenario, native, larder }) => {
    expect({
      native: await onNative(firefox, scenario),
      larder: await onLarder(guest, scenario),
    }).toStrictEqual({ native, larder });
  });

  test("the porting guide lists exactly these, each with a reason", () => {
    const rows = section("Differences")
      .split("\n")
      .filter((line) => line.startsWith("|"))
      .slice(2);
    const cells = rows.map((row) =>
      row
        .split("|")
        .slice(1, -1)
        .map((cell) => cell.trim()),
    );
    expect(cells.map(([name]) => name)).toEqual(Object.keys(differences));
    for (const row of cells) expect(row.filter(Boolean)).toHaveLength(4);
  });
});

/** A scenario that calls `visit(object, kind)` for one object of each kind, and gives the results. */
const eachKind = (visit) => `async ({ service, db }) => {
  const statement = await db.createStatement("SELECT 1");
  const array = statement.newBindingParamsArray();
  let pending;
  const results = await new Promise((handleResult) => (pending = statement.executeAsync({ handleResult, handleCompletion() {} })));
  const error = await new Promise((handleError) => db.executeSimpleSQLAsync("SELECT * FROM nowhere", { handleError, handleCompletion() {} }));
  const objects = { service, db, statement, async: db.createAsyncStatement("SELECT 1"), array, params: array.newBindingParams(), pending, results, row: results.getNextRow(), error };
  const visit = ${visit};
  return Object.fromEntries(await Promise.all(Object.entries(objects).map(async ([kind, object]) => [kind, await visit(object, kind)])));
}`;

const nativeMembers = () =>
  onNative(
    firefox,
    eachKind((object) => {
      const names = [];
      for (const name in object) names.push(name);
      return names;
    }),
  );

describe("members that Larder lacks", () => {
  test("each throws when it is read or set, and the porting guide has it", async () => {
    const outcomes = await onLarder(
      guest,
      eachKind(`(object, kind) => (${JSON.stringify(await nativeMembers())})[kind]
        .filter((name) => !(name in object) && name !== "QueryInterface")
        .flatMap((name) => [() => object[name], () => (object[name] = 7)].map((use) => {
          try { use(); } catch (error) { return { name, result: error.result, message: error.message }; }
          return { name };
        }))`),
    );
    const all = Object.values(outcomes).flat();
    expect(all.length).toBeGreaterThan(150);
    for (const outcome of all) {
      const message = expect.stringMatching(`^Larder has no ${outcome.name}\\. Instead, .+`);
      expect(outcome).toEqual({ name: outcome.name, result: 21, message });
    }
    const listed = [...section("What has no counterpart").matchAll(/`([\w…]+)`/g)].map(
      ([, name]) => new RegExp(`^${name.replaceAll("…", ".*")}$`),
    );
    const names = Object.entries(outcomes).flatMap(([kind, list]) =>
      kind === "error" ? [] : list.map(({ name }) => name),
    );
    expect(names.filter((name) => !listed.some((pattern) => pattern.test(name)))).toEqual([]);
  });

  test("schemaVersion names its two methods, in a transaction too, and from a content script", async () => {
    const server = await serve({ "/page": "<!doctype html>" });
    onTestFinished(() => server.close());
    const scenario = async ({ db }) => {
      const set = async (on) => (on.schemaVersion = 7);
      const errors = await Promise.all(
        [set(db), db.transaction(set)].map((work) => work.catch((error) => error)),
      );
      return [...errors.map(({ message }) => message), await db.getSchemaVersion()];
    };
    const message = expect.stringMatching(/getSchemaVersion\(\) or setSchemaVersion\(/);
    for (const realm of [guest, await guest.openContentScript(server.url("/page"))])
      expect(await onLarder(realm, scenario)).toEqual([message, message, 0]);
  });

  test("objects can still be printed, copied, awaited and given members of a program's own", async () => {
    const outcomes = await onLarder(
      guest,
      eachKind(async (object) => {
        console.log(object);
        object.cache = 1;
        object.createTable = () => "supplied";
        return [
          (await object) === object,
          { ...object }.cache,
          JSON.parse(JSON.stringify(object)).cache,
          object.createTable(),
          object.QueryInterface,
        ];
      }),
    );
    expect(Object.values(outcomes)).toEqual(Array(10).fill([true, 1, 1, "supplied", undefined]));
  });

  test("an error is still an Error, with a stack", async () => {
    const scenario = async ({ db }) => {
      const error = await db.query("SELECT * FROM nowhere").catch((error) => error);
      return [
        error instanceof Error,
        `${error}`,
        error.stack.includes("larder.js"),
        structuredClone(error).message,
      ];
    };
    const message = "no such table: nowhere";
    expect(await onLarder(guest, scenario)).toEqual([true, `StorageError: ${message}`, true, message]);
  });
});

test("the scenarios use every member that both have", async () => {
  const visit = `(object, kind) => (${JSON.stringify(await nativeMembers())})[kind].filter((name) => name in object)`;
  const { error, ...others } = await onLarder(guest, eachKind(visit));
  expect(error).toEqual(["result", "message"]);
  const shared = new Set(Object.values(others).flat());
  const source =
    Object.values(groups).flatMap(Object.values).join() +
    readFileSync(new URL("../../support/mozstorage/kit.js", import.meta.url));
  expect(shared.size).toBeGreaterThan(60);
  expect([...shared].filter((name) => !new RegExp(`\\.${name}\\b`).test(source))).toEqual([]);
});
