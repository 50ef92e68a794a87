import type { RefObject } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { ScrollMap } from "./scroll-map";

export const ROW_HEIGHT = 54;

export interface Scroll {
  /** The rows in view: from `first`, up to but without `end`. */
  first: number;
  end: number;
  /** Of the element that holds the rows. */
  height: number;
  topOf(index: number): number;
  /** Moves by whole rows, if the list is not at its top, where new rows should come into view. */
  shift(rows: number): void;
  reveal(index: number): void;
  onScroll(): void;
  onScrollEnd(): void;
}

/** Scrolls `length` rows of one height in `scroller`, whose first child is a sticky header. */
export function useScroll(scroller: RefObject<HTMLElement | null>, length: number): Scroll {
  const [viewport, setViewport] = useState(innerHeight);
  const position = useRef({ top: 0, offset: 0 });
  const [, render] = useState(position.current);
  const map = new ScrollMap(length * ROW_HEIGHT, viewport);

  function moveTo(wanted: number): void {
    const offset = Math.max(0, Math.min(wanted, map.maxOffset));
    const element = scroller.current!;
    const top = map.toTop(offset);
    // Setting it stops a smooth scroll, even to the value that it has.
    const moved = Math.abs(top - position.current.top) >= 1;
    if (moved) element.scrollTop = top;
    render((position.current = { top: moved ? element.scrollTop : position.current.top, offset }));
  }

  function onScroll(): void {
    const top = scroller.current!.scrollTop;
    if (top !== position.current.top)
      render((position.current = { top, offset: map.follow(position.current, top) }));
  }

  useLayoutEffect(() => {
    const element = scroller.current!;
    const observer = new ResizeObserver(() =>
      setViewport(element.clientHeight - element.firstElementChild!.clientHeight),
    );
    observer.observe(element);
    return () => observer.disconnect();
  }, []);

  useLayoutEffect(() => {
    if (position.current.offset) moveTo(position.current.offset);
  }, [length, viewport]);

  const { top, offset } = position.current;
  const first = Math.floor(Math.min(offset, map.maxOffset) / ROW_HEIGHT);
  return {
    first,
    end: first + Math.ceil(viewport / ROW_HEIGHT) + 1,
    height: map.height,
    topOf: (index) => index * ROW_HEIGHT - offset + top,
    shift: (rows) => void (position.current.offset && moveTo(position.current.offset + rows * ROW_HEIGHT)),
    reveal(index) {
      const rowTop = index * ROW_HEIGHT;
      moveTo(Math.min(rowTop, Math.max(position.current.offset, rowTop + ROW_HEIGHT - viewport)));
    },
    onScroll,
    // Puts the scrollbar back in proportion after a wheel has moved the list at its own pace.
    onScrollEnd() {
      // The next scroll may have begun, and its event not yet have come.
      onScroll();
      moveTo(position.current.offset);
    },
  };
}
