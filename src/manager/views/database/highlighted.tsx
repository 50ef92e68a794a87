import type { VNode } from "preact";
import { highlight } from "../../sql/highlight";

export function Highlighted({ sql }: { sql: string }): VNode {
  return (
    <>
      {highlight(sql).map(({ text, style }) => (style ? <span class={`sql-${style}`}>{text}</span> : text))}
    </>
  );
}
