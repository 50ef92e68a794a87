// Hexadecimal text, as compressible as the table's rows.
const pages = crypto
  .getRandomValues(new Uint8Array(8192))
  .map((byte) => "0123456789ABCDEF".charCodeAt(byte % 16));
let key = Date.now() * 1000;

browser.runtime.onConnectExternal.addListener((port) => {
  port.onMessage.addListener(async (write) => {
    if (write) await browser.storage.local.set({ [key++]: pages });
    port.postMessage({});
  });
});
