import { expect, test } from "vitest";
import { requestAgain } from "../../../src/background/downloads/again";

test.each([
  ["https://a.test/list?token=1#top", "https://a.test/list?token=1"],
  ["https://b.test/list?token=1", "https://b.test/"],
  ["http://a.test/list", "http://a.test/"],
  ["file:///home/me/page.html", undefined],
  [null, undefined],
])("from the page %s, the Referer is %s", async (page, referer) => {
  const requests = [];
  const downloads = { download: async (options) => requests.push(options) };
  await requestAgain(downloads, { again: { url: "https://a.test/get", name: "a.txt", page } });
  expect(requests.map(({ headers }) => headers?.[0].value)).toEqual([referer]);
});
