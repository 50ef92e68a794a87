import { randomBytes } from "node:crypto";
import { describe, expect, it, onTestFinished } from "vitest";
import { rawCaller, TestLarder } from "../../support/node.js";

const KiB = 1024;

function start(limits) {
  const larder = new TestLarder({ limits });
  onTestFinished(() => larder.crash());
  return larder;
}

describe("a batch sent in parts", () => {
  it("arrives whole, whatever its length and whatever travels with it", async () => {
    const db = await start().connect().openDatabase("test");
    // A lone blob's encoding takes nine more bytes.
    for (const size of [512 * KiB - 10, 512 * KiB - 9, 512 * KiB - 8, 768 * KiB - 9, 3000 * KiB]) {
      const blobs = [randomBytes(size)];
      if (size > 1000 * KiB) blobs.unshift(randomBytes(5), randomBytes(300 * KiB));
      const results = await Promise.all(blobs.map((blob) => db.query("SELECT ? AS x", [blob])));
      expect(results.map(({ rows }, i) => blobs[i].equals(rows[0].x))).toEqual(blobs.map(() => true));
    }
  });

  /** A raw port with a connection open. It sends a script in pieces, and `finish` gives its error. */
  async function connect(larder) {
    const port = larder.port();
    const send = rawCaller(port);
    const call = (call, data) => send({ id: 1, connection: 1, ...call }, data);
    await call({ op: "open", target: { name: "test" }, settings: {}, create: true });
    const encode = (text) => new TextEncoder().encode(text);
    return {
      part: (text, of) => port.postMessage({ v: 1, part: encode(text), of }),
      finish: async (text, of) => (await call({ op: "script", sql: "", data: [0, of] }, encode(text))).error,
    };
  }

  it("is refused if its parts do not add up, and the next is taken", async () => {
    const { part, finish } = await connect(start());
    for (const of of [3, 16, 18]) {
      part("CREATE ", of);
      const { result, message } = await finish("TABLE t(x)", of);
      expect([result, message]).toEqual([21, expect.stringContaining("parts hold 17 bytes")]);
    }
    part("CREATE ", 17);
    expect(await finish("TABLE t(x)", 17)).toBeUndefined();
    expect((await finish("CREATE TABLE t(x)", 17)).message).toContain("already exists");
  });

  it("counts towards what the extension may have waiting, from its first part", async () => {
    const larder = start({ queuedBytes: 1000 });
    const [first, second] = [await connect(larder), await connect(larder)];
    const rest = " ".repeat(592);
    first.part("SELECT 1", 600);
    second.part("SELECT 2", 600);
    expect(await second.finish(rest, 600)).toMatchObject({ result: 5 });
    expect(await first.finish(rest, 600)).toBeUndefined();
  });
});
