import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { launch, serve } from "../../support/firefox/index.js";
import { copyProject } from "../../support/project-copy.js";

test("npm start on a fresh clone shows the log, and keeps it after a quit or a crash", async () => {
  const clone = mkdtempSync(join(tmpdir(), "larder-start-"));
  onTestFinished(() => rmSync(clone, { recursive: true, force: true }));
  await copyProject(clone);
  const server = await serve({ "/kept.bin": new Uint8Array(1000) });
  onTestFinished(() => server.close());
  const command = (profile, flags) => [
    ...["env", "-u", "DISPLAY", "-u", "WAYLAND_DISPLAY", `LARDER_PROFILE=${profile}`],
    ...["npm", "start", "--prefer-offline", "--prefix", clone, "--", ...flags],
  ];
  const firefox = await launch({ larder: false, command });
  onTestFinished(() => firefox.close());
  const openLog = () => firefox.waitForTab("popup/index.html?view=page");
  const showsDownload = () => document.body.textContent.includes("kept.bin");

  const log = await openLog();
  await log.run((url) => browser.downloads.download({ url }), server.url("/kept.bin"));
  await log.waitFor(showsDownload);

  for (const stop of ["quit", "kill"]) {
    await firefox[stop]();
    await firefox.start();
    const again = await openLog();
    await again.waitFor(showsDownload);
    expect(await again.run(() => browser.downloads.search({}))).toEqual([]); // so the row is Larder's
  }
}, 600_000);
