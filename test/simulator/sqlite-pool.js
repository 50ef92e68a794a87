// Instances of sql.js for the simulated workers. Making one takes as long as much of a run, so they are used again,
// with their memory put back as it was.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const wasm = new WebAssembly.Module(readFileSync(require.resolve("sql.js/dist/sql-wasm.wasm")));
const script = readFileSync(require.resolve("sql.js/dist/sql-wasm.js"), "utf8");
const evaluate = new Function("module", "exports", "require", "__dirname", "__filename", script);

const CHUNK = 1 << 16;
const free = [];

async function create() {
  // sql.js makes one instance per evaluation of its script.
  const module = { exports: {} };
  evaluate(module, module.exports, require, "", "");
  let memory;
  const c = await module.exports({
    instantiateWasm(imports, done) {
      const instance = new WebAssembly.Instance(wasm, imports);
      memory = Object.values(instance.exports).find((value) => value instanceof WebAssembly.Memory);
      done(instance);
      return {};
    },
  });
  // Its data, its stack and the start of its heap all lie below the first allocation's end.
  const fresh = new Uint8Array(memory.buffer.slice(0, c._malloc(8) + CHUNK));

  // The engine adds the same callbacks in the same order each time, so their places in the table are kept.
  const slots = [];
  let used = 0;
  const addFunction = (callback, signature) => {
    const slot = (slots[used++] ??= {});
    slot.callback = callback;
    slot.pointer ??= c.addFunction((...args) => slot.callback(...args), signature);
    return slot.pointer;
  };
  const reset = () => {
    new Uint8Array(memory.buffer).set(fresh);
    used = 0;
  };
  return { c: { ...c, addFunction }, memory, reset };
}

/** Gives `{ c, memory }`, as good as new. */
export async function takeSqlite() {
  const instance = free.pop() ?? (await create());
  instance.reset();
  return instance;
}

/** Not for one that has thrown, whose stack pointer is off. */
export const returnSqlite = (instance) => free.push(instance);
