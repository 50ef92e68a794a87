/** The value below which the fraction `q` of the samples lies, interpolated. */
export function quantile(samples, q) {
  const sorted = samples.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * q;
  const below = sorted[Math.floor(at)];
  return below + (sorted[Math.ceil(at)] - below) * (at % 1);
}

export const median = (samples) => quantile(samples, 0.5);

export function summarise(samples) {
  return { median: median(samples), min: Math.min(...samples), max: Math.max(...samples), samples };
}
