import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { launch, serve } from "../support/firefox/index.js";
import asyncScenarios from "../support/mozstorage/async-scenarios.js";
import connectionScenarios from "../support/mozstorage/connection-scenarios.js";
import differences from "../support/mozstorage/differences.js";
import { onLarder, onNative } from "../support/mozstorage/kit.js";
import statementScenarios from "../support/mozstorage/statement-scenarios.js";

const groups = {
  connections: connectionScenarios,
  statements: statementScenarios,
  executeAsync: asyncScenarios,
};
const guide = readFileSync(new URL("../../docs/porting.md", import.meta.url), "utf8");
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

test("the scenarios use every member that both have", async () => {
  // It lists each kind of object's members, given their names or finding them by enumeration.
  const members = (names) => `async ({ service, db, run }) => {
    const statement = await db.createStatement("SELECT 1");
    const array = statement.newBindingParamsArray();
    let pending;
    const results = await new Promise((handleResult) => (pending = statement.executeAsync({ handleResult, handleCompletion() {} })));
    const objects = [service, db, statement, db.createAsyncStatement("SELECT 1"), array, array.newBindingParams(), pending, results, results.getNextRow()];
    return objects.map((object, kind) => {
      const found = [];
      for (const name in object) found.push(name);
      return (${JSON.stringify(names)}?.[kind] ?? found).filter((name) => name in object);
    });
  }`;
  const shared = new Set((await onLarder(guest, members(await onNative(firefox, members(null))))).flat());
  const source =
    Object.values(groups).flatMap(Object.values).join() +
    readFileSync(new URL("../support/mozstorage/kit.js", import.meta.url));
  expect(shared.size).toBeGreaterThan(60);
  expect([...shared].filter((name) => !new RegExp(`\\.${name}\\b`).test(source))).toEqual([]);
});
