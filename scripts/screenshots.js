// Retakes the pictures in docs/images/, of invented data. Run `npm run build` first.
/* global gBrowser */
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { launch, serve } from "../test/support/firefox/index.js";
import { FULL_PAGE, seed } from "../test/support/popup/index.js";

const folder = join(import.meta.dirname, "../docs/images");
const MB = 1024 ** 2;
const MINUTE = 60_000;
const OLDER = 1274;
const now = Date.now();

// Firefox inherits a time zone in which it is afternoon, so that the newest entries are all today's.
const hoursWest = ((new Date(now).getUTCHours() - 16 + 36) % 24) - 12;
process.env.TZ = `Etc/GMT${hoursWest < 0 ? "" : "+"}${hoursWest}`;

function recent(minutesAgo, site, name, megabytes, speed, more) {
  const startTime = now - minutesAgo * MINUTE;
  const duration = Math.round((1000 * megabytes) / speed);
  const url = `https://${site}/${encodeURIComponent(name)}`;
  const size = Math.round(megabytes * MB);
  return { name, url, size, startTime, endTime: startTime + duration, duration, status: "finished", ...more };
}

const RECENT = [
  recent(2900, "docs.example.com", "Field guide to lichens.pdf", 18.4, 6.1),
  recent(1700, "releases.example.net", "image-editor_3.2_amd64.deb", 96, 9.4),
  recent(1560, "bank.example.com", "Statement, November.pdf", 0.14, 1.2),
  recent(1490, "radio.example.org", "Night sky, episode 41.mp3", 52.7, 4.8),
  recent(260, "releases.example.net", "toolchain-14.tar.gz", 2210, 8, { status: "failed", error: "network" }),
  recent(190, "docs.example.com", "Household budget.xlsx", 0.31, 2.2),
  recent(125, "photos.example.org", "Harbour at dawn.jpg", 6.2, 7.5),
  recent(64, "video.example.com", "Sourdough lesson.mp4", 812, 5.3),
  recent(21, "docs.example.com", "Field guide to lichens.pdf", 18.4, 8.7),
];

/** A real download, so that one row shows live progress. */
function trickle(request, response) {
  response.writeHead(200, { "Content-Length": 240 * MB });
  response.write(Buffer.alloc(96 * MB));
  const timer = setInterval(() => response.write(Buffer.alloc(MB / 4)), 100);
  response.on("close", () => clearInterval(timer));
}

async function shoot(page, name, ready) {
  await page.waitFor(ready);
  await page.run(() => {
    // Inter, where it is installed, makes the pictures alike on every machine.
    document.documentElement.style.fontFamily = "Inter, system-ui";
    document.activeElement.blur();
  });
  const path = join(folder, `${name}.png`);
  await page.screenshot(path);
  if (spawnSync("pngquant", ["--force", "--nofs", "--output", path, path]).error)
    console.warn(`${name}.png would be a third of the size with pngquant installed.`);
}

const listReady = () =>
  document.querySelector("[role=grid]")?.ariaRowCount > 0 &&
  document.querySelector(".entry .speed").textContent;

const server = await serve({ "/map-tiles-europe.zip": trickle });
const firefox = await launch();
try {
  await firefox.chrome(() =>
    window.resizeTo(1240, 780 + window.outerHeight - gBrowser.selectedBrowser.clientHeight),
  );
  const page = await firefox.larder.openPage(`${FULL_PAGE}#import`);
  await seed(page, "invent", { count: OLDER, days: 300, end: now - 3000 * MINUTE });
  await seed(page, "add", RECENT);
  await page.run((url) => browser.downloads.download({ url }), server.url("/map-tiles-europe.zip"));
  await page.waitFor(async () => (await browser.downloads.search({}))[0].bytesReceived > 100 * 1024 ** 2);
  await seed(page, "query", "UPDATE entry SET site = 'releases.example.net' WHERE status = 'running'");

  for (const scheme of ["light", "dark"]) {
    await firefox.setColorScheme(scheme);
    await page.run(() => void (location.hash = "downloads"));
    await shoot(page, `log-${scheme}`, listReady);
    await page.run(() => void (location.hash = "statistics"));
    await shoot(page, `statistics-${scheme}`, () => !!document.querySelector(".totals"));
    const popup = await firefox.larder.openPopup();
    await shoot(popup, `popup-${scheme}`, listReady);
    await popup.close();
  }
} finally {
  await Promise.all([firefox.close(), server.close()]);
}
