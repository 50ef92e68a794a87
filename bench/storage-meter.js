/** Runs in Larder's background page: counts what goes into storage.local, and notes when it was last changed. */
export function installMeter() {
  if (window.meter) return;
  const size = (value) => {
    if (typeof value === "string") return value.length;
    if (value instanceof Blob) return value.size;
    if (typeof value !== "object" || value === null) return 8;
    return (
      value.byteLength ?? Object.entries(value).reduce((sum, [key, item]) => sum + key.length + size(item), 0)
    );
  };
  const meter = (window.meter = { size, written: 0, running: 0, last: performance.now() });
  const area = browser.storage.local;
  const originals = { set: area.set, remove: area.remove };
  for (const [method, original] of Object.entries(originals)) {
    area[method] = (argument) => {
      if (method === "set") meter.written += size(argument);
      meter.running++;
      return original.call(area, argument).finally(() => {
        meter.running--;
        meter.last = performance.now();
      });
    };
  }
  meter.remove = () => {
    Object.assign(area, originals);
    delete window.meter;
  };
}
