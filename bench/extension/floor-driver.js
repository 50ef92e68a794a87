import { calls } from "./calls.js";

/** No SQL: a round trip to floor-background.js, which stores 8 KB for an INSERT. */
export const floor = {
  async open(_, { id }) {
    const port = browser.runtime.connect(id);
    const { call, answer } = calls((message) => port.postMessage(message));
    port.onMessage.addListener(answer);
    await call(false);
    return { query: (sql) => call(sql.startsWith("INSERT")), close: () => port.disconnect() };
  },
};
