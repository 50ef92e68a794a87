import { once } from "node:events";
import { createConnection } from "node:net";

/** A client of Marionette, Firefox's own remote control: `<length>:<JSON>` packets on a loopback port. */
export class Marionette {
  #socket;
  #pending = new Map();
  #lastId = 0;
  #chunks = [];
  #buffered = 0;
  #expected;

  static async connect(port) {
    const socket = createConnection({ host: "127.0.0.1", port, noDelay: true });
    await once(socket, "data"); // the greeting
    return new Marionette(socket);
  }

  constructor(socket) {
    this.#socket = socket;
    socket.on("data", (chunk) => this.#receive(chunk));
    socket.on("error", () => {}); // "close" follows, and fails whatever is pending
    socket.on("close", () => {
      for (const { reject } of this.#pending.values()) reject(new Error("Firefox has exited."));
      this.#pending.clear();
    });
  }

  send(command, parameters = {}) {
    return new Promise((resolve, reject) => {
      if (this.#socket.destroyed) throw new Error("Firefox has exited.");
      this.#pending.set(++this.#lastId, { resolve, reject });
      const packet = JSON.stringify([0, this.#lastId, command, parameters]);
      this.#socket.write(`${Buffer.byteLength(packet)}:${packet}`);
    });
  }

  #receive(chunk) {
    this.#chunks.push(chunk);
    this.#buffered += chunk.length;
    while (this.#buffered >= (this.#expected ?? 1)) {
      const bytes = Buffer.concat(this.#chunks);
      let used;
      if (this.#expected === undefined) {
        used = bytes.indexOf(":") + 1;
        if (!used) return;
        this.#expected = Number(bytes.toString("ascii", 0, used - 1));
      } else {
        used = this.#expected;
        this.#expected = undefined;
        this.#settle(JSON.parse(bytes.toString("utf8", 0, used)));
      }
      this.#chunks = [bytes.subarray(used)];
      this.#buffered -= used;
    }
  }

  #settle([, id, error, result]) {
    const { resolve, reject } = this.#pending.get(id);
    this.#pending.delete(id);
    if (error) reject(new Error(`${error.error}: ${error.message}`));
    else resolve(result);
  }
}
