/** Firefox lays out nothing taller than about 17.8 million pixels, and scrolls coarsely well before that. */
export const MAX_HEIGHT = 6_000_000;
/** This near to either end, a scrolled pixel is always a pixel of the list. */
const EDGE = 50_000;

/**
 * Converts between a position in a list of any height and the `scrollTop` of the shorter element that stands in
 * for it. They are equal for a list that fits.
 */
export class ScrollMap {
  readonly height: number;
  readonly maxOffset: number;
  readonly #maxTop: number;

  constructor(listHeight: number, viewport: number) {
    this.height = Math.min(listHeight, MAX_HEIGHT);
    this.maxOffset = Math.max(0, listHeight - viewport);
    this.#maxTop = Math.max(0, this.height - viewport);
  }

  toOffset(top: number): number {
    return convert(top, this.#maxTop, this.maxOffset);
  }

  toTop(offset: number): number {
    return convert(offset, this.maxOffset, this.#maxTop);
  }

  /** The offset after a scroll. A wheel or a key moves by its own distance; the scrollbar jumps in proportion. */
  follow(from: { top: number; offset: number }, top: number): number {
    const distance = top - from.top;
    const free = this.#maxTop < this.maxOffset && top > 0 && top < this.#maxTop - 1;
    if (!free || Math.abs(distance) > 2500) return this.toOffset(top);
    return Math.max(0, Math.min(from.offset + distance, this.maxOffset));
  }
}

function convert(position: number, from: number, to: number): number {
  const at = Math.max(0, Math.min(position, from));
  if (from === to || at <= EDGE) return at;
  if (at >= from - EDGE) return to - (from - at);
  return Math.round(EDGE + ((at - EDGE) * (to - 2 * EDGE)) / (from - 2 * EDGE));
}
