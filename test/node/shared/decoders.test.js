import fc from "fast-check";
import { describe, expect, it, onTestFinished } from "vitest";
import { rawCaller, TestLarder } from "../../support/node.js";
import { decodeCalls } from "../../../src/engine/calls/decode.ts";
import { checksum } from "../../../src/shared/format/checksum.ts";
import {
  decodeSegment,
  decodeHead,
  encodeSegment,
  encodeText,
  encodeHead,
} from "../../../src/shared/format/records.ts";
import { decodeFrame } from "../../../src/shared/client-frames.ts";
import { StorageError } from "../../../src/shared/errors.ts";
import { readCells, ValueWriter } from "../../../src/shared/values.ts";

const seeded = (numRuns) => ({ seed: 57, numRuns });
const anything = fc.anything({
  withBigInt: true,
  withTypedArray: true,
  withMap: true,
  withDate: true,
  withNullPrototype: true,
  maxDepth: 3,
});

/** A valid value with one field replaced, which gets further into a decoder than noise does. */
const spoiled = (valid, junk = anything) =>
  fc.tuple(fc.constantFrom(...Object.keys(valid)), junk).map(([key, value]) => ({ ...valid, [key]: value }));

const isClear = (error, ...results) => results.includes(error.result) && error.message.length > 10;

describe("the message decoder", () => {
  const statement = { sql: "SELECT ?, :b", keys: [0, "b"], sets: 1 };
  const run = { op: "run", id: 2, connection: 1, statements: [statement], data: [0, 64] };
  const open = { op: "open", id: 1, connection: 1, target: { name: "a" }, settings: {}, resume: undefined };
  const call = fc.oneof(
    fc.jsonValue(),
    ...[run, open, { op: "import", id: 1, name: "a", file: 0 }].map((valid) =>
      spoiled(valid, fc.jsonValue()),
    ),
  );

  it("gives a frame or a clear error for anything", () =>
    fc.assert(
      fc.property(
        fc.oneof(
          anything,
          spoiled({ v: 1, json: "[]", data: undefined, files: [] }),
          spoiled({ v: 1, part: new Uint8Array(1), of: 2 }),
        ),
        (message) => {
          const frame = decodeFrame(message);
          return frame.error ? isClear(frame.error, 21) : frame.v === 1;
        },
      ),
      seeded(2000),
    ));

  it("gives calls or clear errors for any text", () =>
    fc.assert(
      fc.property(fc.oneof(fc.string(), fc.json(), fc.array(call).map(JSON.stringify)), (json) =>
        decodeCalls({ v: 1, json, data: new Uint8Array(8) }).every((call) =>
          call.error ? isClear(call.error, 21) : typeof call.op === "string" && call.id > 0,
        ),
      ),
      seeded(1000),
    ));

  it("answers any one message", async () => {
    const larder = new TestLarder();
    onTestFinished(() => larder.crash());
    const valid = { v: 1, type: "executeAsync", database: "a", sql: "SELECT ?", params: [1] };
    await fc.assert(
      fc.asyncProperty(fc.oneof(anything, spoiled(valid)), async (message) => {
        const { reason, error, rows } = await larder.message(message);
        return reason === 0 ? rows.length === 1 : reason === 2 && isClear(error, 1, 21, 25);
      }),
      seeded(400),
    );
  });

  it("binds any bytes, or says that they are malformed", async () => {
    const larder = new TestLarder();
    onTestFinished(() => larder.crash());
    const send = rawCaller(larder.port());
    await send(open);
    const bytes = fc.tuple(
      fc.nat(24),
      fc.array(fc.oneof(fc.nat(7), fc.constant(0), fc.nat(255)), { minLength: 8, maxLength: 24 }),
    );
    const results = new Set();
    await fc.assert(
      fc.asyncProperty(bytes, async ([textAt, cells]) => {
        const { error, rows } = await send(run, new Uint8Array([textAt, 0, 0, 0, ...cells]));
        results.add(error?.result);
        return error ? isClear(error, 21) : rows === 1;
      }),
      seeded(500),
    );
    expect(results).toEqual(new Set([21, undefined]));
  });
});

it("values come back from their encoding as they went in", () => {
  const value = fc.oneof(
    fc.maxSafeInteger(),
    fc.double({ noNaN: true, noInteger: true }),
    fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
    fc.string({ unit: "binary", maxLength: 100 }),
    fc.string({ maxLength: 100 }),
    fc.uint8Array(),
    fc.constant(null),
  );
  fc.assert(
    fc.property(fc.array(value), (values) => {
      const writer = new ValueWriter();
      values.forEach((value, i) => writer.value(value, i));
      expect(readCells(writer.take(), values.length).values).toEqual(values);
    }),
    seeded(500),
  );
});

describe("the stored-record decoder", () => {
  const head = { size: 8192, next: 3, live: [0, 1, 2, 1], keys: [0, 3] };
  const text = encodeText("key", head);
  const segment = encodeSegment("key", new Int32Array([0, 123]), new Uint8Array(4096));

  /** The decoded value, or undefined after a clear error. */
  function attempt(decode) {
    try {
      return decode();
    } catch (error) {
      expect(error instanceof StorageError && isClear(error, 11, 26) && error.message.startsWith("It")).toBe(
        true,
      );
    }
  }

  it("gives the head that was written, or a clear error", () => {
    const edited = fc
      .tuple(fc.nat(text.length), fc.nat(3), fc.string())
      .map(([at, cut, more]) => text.slice(0, at) + more + text.slice(at + cut));
    fc.assert(
      fc.property(fc.oneof(anything, edited), (record) => {
        expect(attempt(() => decodeHead("key", record, "It")) ?? head).toEqual(head);
      }),
      seeded(2000),
    );
    expect(decodeHead("key", text, "It")).toEqual(head);
  });

  it("gives a head with the tail that was written, or a clear error", () => {
    const record = encodeHead("key", head, { table: new Int32Array([0, 123]), bytes: new Uint8Array(4096) });
    const whole = decodeHead("key", record, "It");
    expect(whole).toEqual({ ...head, tail: { table: new Int32Array([0, 123]), data: record.data } });
    const otherHead = fc.constant({ ...record, head: encodeText("key", { ...head, next: 4 }) });
    fc.assert(
      fc.property(fc.oneof(spoiled(record), otherHead), (spoilt) => {
        expect(attempt(() => decodeHead("key", spoilt, "It")) ?? whole).toEqual(whole);
      }),
      seeded(300),
    );
  });

  it("checks the shape of a head whose checksum is right", () =>
    fc.assert(
      fc.property(spoiled(head, fc.jsonValue()), (value) => {
        const decoded = attempt(() => decodeHead("key", encodeText("key", value), "It")) ?? head;
        return Object.values(decoded)
          .flat()
          .every((n) => Number.isSafeInteger(n) && n >= 0);
      }),
      seeded(500),
    ));

  it("gives the table that was written, or a clear error", () => {
    fc.assert(
      fc.property(
        fc.oneof(anything, spoiled(segment), spoiled(segment, fc.uint8Array({ minLength: 8, maxLength: 8 }))),
        (record) => {
          expect([...(attempt(() => decodeSegment("key", record, "It"))?.table ?? [0, 123])]).toEqual([
            0, 123,
          ]);
        },
      ),
      seeded(2000),
    );
    expect([...decodeSegment("key", segment, "It").table]).toEqual([0, 123]);
  });
});

it.each([
  ["", 0x02cc5d05],
  ["abc", 0x32d153ff],
  ["Nobody inspects the spammish repetition", 0xe2293b2f],
])("the checksum of %j is XXH32's", (text, sum) =>
  expect(checksum(new TextEncoder().encode(text), 0) >>> 0).toBe(sum),
);
