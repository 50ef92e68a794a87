/** A plausible download history on the domains reserved for examples. The same index gives the same entry. */

const KB = 1024;
const MB = 1024 * KB;

// prettier-ignore
const SOURCES = [
  { site: "docs.example.com", size: 2 * MB, type: "pdf", names: ["Annual report", "Field guide to lichens", "Tenancy agreement", "Résumé", "Lecture notes"] },
  { site: "docs.example.com", size: 300 * KB, type: "xlsx", names: ["Household budget", "Planting calendar", "Timesheet"] },
  { site: "docs.example.com", size: 9 * MB, type: "pptx", names: ["Quarterly review", "Workshop slides"] },
  { site: "photos.example.org", size: 5 * MB, type: "jpg", names: ["Harbour at dawn", "Crème brûlée", "Allotment", "Lighthouse"] },
  { site: "photos.example.org", size: 60 * MB, type: "zip", names: ["Holiday album", "Wedding photos"] },
  { site: "releases.example.net", size: 110 * MB, type: "tar.gz", names: ["toolchain", "map-tiles", "dataset"] },
  { site: "releases.example.net", size: 80 * MB, type: "deb", names: ["image-editor", "music-player"] },
  { site: "radio.example.org", size: 40 * MB, type: "mp3", names: ["Morning programme", "Night sky podcast"] },
  { site: "video.example.com", size: 320 * MB, type: "mp4", names: ["Conference keynote", "Sourdough lesson"] },
  { site: "bank.example.com", size: 120 * KB, type: "pdf", names: ["Statement", "Invoice"] },
  { site: "fonts.example.net", size: 400 * KB, type: "woff2", names: ["garden-serif", "ledger-mono"] },
];

/** Numbers from 0 up to 1. */
function randomFrom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = Math.imul(state ^ (state >>> 15), 0x85ebca6b) + 0x6d2b79f5;
    state = Math.imul(state ^ (state >>> 13), 0xc2b2ae35);
    return ((state ^ (state >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** Entry `index` of `count`, oldest first, spread over the `days` before `end`. Its name ends in its index. */
export function inventEntry(index, { count, days, end }) {
  const random = randomFrom(index);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const source = pick(SOURCES);
  const name = `${pick(source.names)} ${index}.${source.type}`;
  const startTime = Math.floor(end - (days * 86_400_000 * (count - index - random())) / count);
  const size = Math.round(source.size * (0.2 + 1.8 * random()));
  // The line is quickest before dawn, and slowest in the evening.
  const hour = new Date(startTime).getHours();
  const speed = (7 + 4 * Math.cos(((hour - 5) * Math.PI) / 12)) * MB * (0.7 + 0.6 * random());
  const duration = Math.ceil((1000 * size) / speed);
  const luck = random();
  const status = luck < 0.03 ? "failed" : luck < 0.06 ? "canceled" : "finished";
  return {
    name,
    status,
    size,
    startTime,
    endTime: startTime + duration,
    duration: status === "finished" ? duration : null,
    error: "network",
    url: `https://${source.site}/files/${Math.floor(random() * 2 ** 32).toString(36)}/${encodeURIComponent(name)}`,
    page: `https://${source.site}/`,
    path: `/home/me/Downloads/${name}`,
  };
}
