import type { VNode } from "preact";
import type { ImportReport } from "../../shared/log/import";
import { formatNumber } from "../../shared/ui/format";
import { plural, t } from "../../shared/ui/i18n";
import { MessageBar } from "../../shared/ui/message-bar";
import { messageText } from "../labels";

export function Report({ name, report }: { name: string; report: ImportReport }): VNode {
  const { source, added, duplicates, skipped, skips } = report;
  const show = (
    <a class="button small" href="#downloads">
      {t("popupShowLog")}
    </a>
  );
  return (
    <>
      <MessageBar kind={skipped ? "warning" : "success"} actions={show}>
        <strong>{plural("popupImported", added)}</strong>{" "}
        {duplicates > 0 && `${plural("popupDuplicates", duplicates)} `}
        {skipped > 0 && plural("popupSkipped", skipped)}
        <div>{t("popupLabeled", { label: name, value: messageText(source) })}</div>
      </MessageBar>
      {skipped > 0 && (
        <section class="card skips">
          <h2>{t("popupSkips")}</h2>
          {skipped > skips.length && (
            <p class="muted">{t("popupFirstSkips", { shown: skips.length, skipped })}</p>
          )}
          <table>
            <thead>
              <tr>
                <th class="number">{t("popupSkipRow")}</th>
                <th>{t("popupSkipReason")}</th>
              </tr>
            </thead>
            <tbody>
              {skips.map(({ row, reason }, index) => (
                <tr key={index}>
                  <td class="number">{formatNumber(row)}</td>
                  <td>{messageText(reason)}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </section>
      )}
    </>
  );
}
