/**
 * JSON that also carries undefined, bigint, NaN, infinities, bytes, dates, maps, sets and errors.
 * Its source is sent to the browser too, so it may use nothing outside itself.
 */
export function createCodec() {
  const kind = (value) => Object.prototype.toString.call(value).slice(8, -1);
  const mapValues = (object, change) =>
    Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
  const base64 = (bytes) => bytes.toBase64?.() ?? Buffer.from(bytes).toString("base64");
  const bytes = (text) => Uint8Array.fromBase64?.(text) ?? new Uint8Array(Buffer.from(text, "base64"));

  function pack(value) {
    if (value === undefined || typeof value === "function") return ["undefined"];
    if (typeof value === "bigint") return ["bigint", String(value)];
    if (Object.is(value, -0)) return ["number", "-0"];
    if (typeof value === "number" && !Number.isFinite(value)) return ["number", String(value)];
    if (value === null || typeof value !== "object") return value;
    if (Array.isArray(value)) return ["Array", Array.from(value, pack)];
    const type = kind(value);
    if (type === "Uint8Array") return [type, base64(new Uint8Array(value))];
    if (type === "ArrayBuffer") return [type, base64(new Uint8Array(value))];
    if (type === "Date") return [type, pack(value.getTime())];
    if (type === "Map" || type === "Set") return [type, pack([...value])];
    if (/(Error|Exception)$/.test(type)) {
      const { name, message, stack, result } = value;
      const own = { ...value, name, message, browserStack: stack, ...(result !== undefined && { result }) };
      return ["Error", mapValues(own, pack)];
    }
    return mapValues(value, pack);
  }

  const revivers = {
    undefined: () => undefined,
    bigint: BigInt,
    number: Number,
    Array: (items) => items.map(unpack),
    Uint8Array: bytes,
    ArrayBuffer: (text) => bytes(text).buffer,
    Date: (time) => new Date(unpack(time)),
    Map: (entries) => new Map(unpack(entries)),
    Set: (items) => new Set(unpack(items)),
    Error: (fields) => Object.assign(new Error(fields.message), mapValues(fields, unpack)),
  };

  function unpack(value) {
    if (value === null || typeof value !== "object") return value;
    return Array.isArray(value) ? revivers[value[0]](value[1]) : mapValues(value, unpack);
  }

  return { encode: (value) => JSON.stringify(pack(value)), decode: (text) => unpack(JSON.parse(text)) };
}

const codec = createCodec();

/** An expression that calls `fn` and promises its encoded outcome. `first` is the source of a first argument. */
export function callSource(fn, args, first) {
  return `(async (codec, fn, args) => {
    try {
      return codec.encode({ value: await fn(${first ? `${first},` : ""} ...codec.decode(args)) });
    } catch (error) {
      return codec.encode({ error });
    }
  })((${createCodec})(), (${fn}), ${JSON.stringify(codec.encode(args))})`;
}

/** Returns or throws what the call made by `callSource` did. */
export function outcome(text) {
  const result = codec.decode(text);
  if ("error" in result) throw result.error;
  return result.value;
}
