import type { VNode } from "preact";
import { formatSize } from "../../../ui/format";
import { t } from "../../../ui/i18n";
import { cellText, preview, type Cell } from "../../data/cell";
import { printable } from "../../shell/wording";

const SHOWN_BYTES = 8;

/** NULL and blobs are set as labels, so that no text can pass for one. */
export function CellView({ cell }: { cell: Cell }): VNode {
  const { type, value, wholeSize } = preview(cell);
  let content;
  if (value === null) content = <span class="token">NULL</span>;
  else if (value instanceof Uint8Array) {
    const size = wholeSize ?? value.length;
    content = (
      <>
        <span class="token">{t("managerBlob", { size: formatSize(size) })}</span>{" "}
        <code>
          {cellText({ type, value: value.subarray(0, SHOWN_BYTES) }) + (size > SHOWN_BYTES ? "…" : "")}
        </code>
      </>
    );
  } else content = printable(cellText({ type, value })) + (wholeSize ? "…" : "");
  return (
    <td class={`cell-${type}`} title={type === "text" ? `${value}${wholeSize ? "…" : ""}` : undefined}>
      {content}
    </td>
  );
}
