import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { ListedEntry } from "../../log/entry";
import type { Excerpt } from "../data/pager";
import type { Scroll } from "./use-scroll";

export const entryAt = ({ start, rows }: Excerpt, index: number): ListedEntry | undefined =>
  rows[index - start];

/**
 * The index of the keyboard's row. When entries come or go above it, the cursor and the scroll position stay
 * with their entries, so that a key or a click never lands on one that has just slid into place.
 */
export function useCursor(excerpt: Excerpt, scroll: Scroll): [number, (index: number) => void] {
  const cursor = useRef(0);
  const shown = useRef(excerpt);
  const [, render] = useState({});
  const before = shown.current;
  const sameList = before.query === excerpt.query;

  const movement = (index: number): number => {
    const id = entryAt(before, index)?.id;
    const at = excerpt.rows.findIndex((entry) => entry.id === id);
    return at < 0 ? 0 : excerpt.start + at - index;
  };

  if (before !== excerpt) {
    const index = sameList ? cursor.current + movement(cursor.current) : 0;
    cursor.current = Math.max(0, Math.min(index, excerpt.length - 1));
    shown.current = excerpt;
  }

  useLayoutEffect(() => {
    if (!sameList) return scroll.reveal(0);
    const rows = movement(scroll.first);
    if (rows) scroll.shift(rows);
  }, [excerpt]);

  function moveTo(index: number): void {
    cursor.current = index;
    render({});
  }

  return [cursor.current, moveTo];
}
