// Hexadecimal text, as compressible as the table's rows.
const pages = crypto
  .getRandomValues(new Uint8Array(8192))
  .map((byte) => "0123456789ABCDEF".charCodeAt(byte % 16));
let key = Date.now() * 1000;

// The relay takes the path that Larder must: an event page, which passes each message through a worker.
const worker = browser.runtime.id === "relay@bench" && new Worker("echo.js");
const relay = () => new Promise((resolve) => ((worker.onmessage = resolve), worker.postMessage({})));

browser.runtime.onConnectExternal.addListener((port) => {
  port.onMessage.addListener(async (write) => {
    if (worker) await relay();
    if (write) await browser.storage.local.set({ [key++]: pages });
    port.postMessage({});
  });
});
