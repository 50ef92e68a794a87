import { expect, test } from "vitest";
import { requestAgain } from "../../../src/background/downloads/again";

test.each([
  ["https://a.test/list?token=1#top", "https://a.test/list?token=1"],
  ["https://b.test/list?token=1", "https://b.test/"],
  ["http://a.test/list", "http://a.test/"],
  ["https://a.test:8443/list?token=1", "https://a.test:8443/"],
  ["file:///home/me/page.html", undefined],
  [null, undefined],
])("from the page %s, the Referer is %s", async (page, referer) => {
  const requests = [];
  const downloads = { download: async (options) => requests.push(options) };
  await requestAgain(downloads, { again: { url: "https://a.test/get", name: "a.txt", page } });
  expect(requests.map(({ headers }) => headers?.[0].value)).toEqual([referer]);
});

async function request(again) {
  let sent;
  await requestAgain({ download: async (options) => (sent = options) }, { again });
  return sent;
}

test("plain HTTP is told nothing of an HTTPS page", async () => {
  const { headers } = await request({ url: "http://b.test/", name: "a", page: "https://a.test/" });
  expect(headers).toBeUndefined();
});

test("a name at the file system's limit leaves room for a number", async () => {
  const { filename } = await request({ url: "http://a.test/", name: `${"文".repeat(82)}.zip` });
  expect(filename).toBe(`${"文".repeat(80)}.zip`);
});
