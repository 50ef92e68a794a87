// Retakes the pictures in docs/images/, of invented data. Run `npm run build` first.
/* global gBrowser */
import { join } from "node:path";
import { launch } from "../test/support/firefox/index.js";
import { FULL_PAGE, seed } from "../test/support/log-page/index.js";

const folder = process.argv[2] ?? join(import.meta.dirname, "../docs/images");
const MB = 1024 ** 2;
const MINUTE = 60_000;
const now = Date.now();

function recent(minutesAgo, site, name, megabytes, speed, more) {
  const startTime = now - minutesAgo * MINUTE;
  const duration = Math.round((1000 * megabytes) / speed);
  const url = `https://${site}/${encodeURIComponent(name)}`;
  const size = Math.round(megabytes * MB);
  return { name, url, size, startTime, endTime: startTime + duration, duration, status: "finished", ...more };
}

const unfinished = (status, more) => ({ status, endTime: null, duration: null, ...more });

const RECENT = [
  recent(2900, "docs.example.com", "Field guide to lichens.pdf", 18.4, 6.1),
  recent(1700, "releases.example.net", "image-editor_3.2_amd64.deb", 96, 9.4),
  recent(1560, "bank.example.com", "Statement, November.pdf", 0.14, 1.2),
  recent(1490, "radio.example.org", "Night sky podcast, episode 41.mp3", 52.7, 4.8),
  recent(260, "releases.example.net", "map-tiles-europe.tar.gz", 2210, 8, {
    status: "failed",
    error: "network",
  }),
  recent(190, "docs.example.com", "Household budget.xlsx", 0.31, 2.2),
  recent(125, "photos.example.org", "Harbour at dawn.jpg", 6.2, 7.5),
  recent(64, "video.example.com", "Sourdough lesson.mp4", 812, 5.3),
  recent(21, "docs.example.com", "Field guide to lichens.pdf", 18.4, 8.7),
  recent(
    3,
    "releases.example.net",
    "map-tiles-europe.tar.gz",
    2210,
    8,
    unfinished("running", { received: 1400 * MB }),
  ),
];

const firefox = await launch();
try {
  await firefox.chrome(() =>
    window.resizeTo(1240, 780 + window.outerHeight - gBrowser.selectedBrowser.clientHeight),
  );
  const page = await firefox.larder.openPage(FULL_PAGE);
  await seed(page, "invent", { count: 1274, days: 300, end: now - 3000 * MINUTE });
  await seed(page, "add", RECENT);

  const shoot = async (target, name, ready) => {
    await target.waitFor((selector) => document.querySelector(selector), ready);
    await target.run(() => {
      // Inter, where it is installed, makes the pictures alike on every machine.
      document.documentElement.style.fontFamily = "Inter, system-ui";
      document.activeElement.blur();
    });
    await target.screenshot(join(folder, `${name}.png`));
  };
  const COUNTED = "[aria-rowcount='1285']";

  for (const scheme of ["light", "dark"]) {
    await firefox.setColorScheme(scheme);
    await page.run(() => void (location.hash = "downloads"));
    await shoot(page, `log-${scheme}`, COUNTED);
    await page.run(() => void (location.hash = "statistics"));
    await shoot(page, `statistics-${scheme}`, ".totals");
    const popup = await firefox.larder.openPopup();
    await shoot(popup, `popup-${scheme}`, COUNTED);
    await popup.close();
  }
} finally {
  await firefox.close();
}
