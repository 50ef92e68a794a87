import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";

const MODULE = new URL("../../../scripts/lib/programs.js", import.meta.url);

/** Calls a function of programs.js on a PATH that holds only the given shell scripts. */
function call(name, programs, env = {}) {
  const bin = mkdtempSync(join(tmpdir(), "larder-bin-"));
  onTestFinished(() => rmSync(bin, { recursive: true }));
  symlinkSync("/usr/bin/env", join(bin, "env"));
  writeFileSync(join(bin, "log"), "");
  for (const [program, script] of Object.entries({ sudo: 'shift; exec "$@"', ...programs }))
    writeFileSync(join(bin, program), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  const code = `console.log((await import("${MODULE}")).${name}())`;
  const options = { env: { PATH: bin, ...env }, encoding: "utf8" };
  const { stdout, stderr } = spawnSync(process.execPath, ["--input-type=module", "--eval", code], options);
  return { found: stdout.trim(), stderr, log: readFileSync(join(bin, "log"), "utf8") };
}

const APT = `echo "$@" >> "$PATH/log"; echo apt
for last; do :; done
case "$*" in *install*) /bin/cp "$PATH/package" "$PATH/$last";; esac`;

// Elsewhere, Firefox is also looked for outside the PATH.
describe.runIf(process.platform === "linux")("setting up", () => {
  test("a Firefox that is there is used", () => {
    const programs = { firefox: "echo Mozilla Firefox 150.0", "apt-get": APT };
    expect(call("ensureFirefox", programs)).toMatchObject({ found: "firefox", log: "" });
  });

  test("firefox-esr is installed where Firefox is too old", () => {
    const programs = {
      firefox: "echo Mozilla Firefox 128.0",
      "apt-get": APT,
      package: "echo Mozilla Firefox 140.1esr",
    };
    const { found, log } = call("ensureFirefox", programs);
    expect(found).toBe("firefox-esr");
    expect(log).toMatch(/update\n.*install .*firefox-esr\n/);
  });

  test("the sqlite3 shell is installed", () => {
    const { log, stderr } = call("ensureSqliteShell", { "apt-get": APT, package: "echo 3.40" });
    expect(log).toMatch(/install .*sqlite3\n/);
    expect(stderr).not.toContain("Error");
  });

  test("without apt-get, the error says what to install", () => {
    expect(call("ensureFirefox", {}).stderr).toContain("Firefox 140 or later was not found");
    expect(call("ensureSqliteShell", {}).stderr).toContain("The tests need the sqlite3 shell");
  });

  test("a wrong FIREFOX is named, and nothing is installed", () => {
    const { stderr, log } = call("ensureFirefox", { "apt-get": APT }, { FIREFOX: "/no/such" });
    expect(stderr).toContain('FIREFOX is "/no/such"');
    expect(log).toBe("");
  });
});
