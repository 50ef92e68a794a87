import type { VNode } from "preact";
import type { Overview } from "../../shared/admin";
import { plural, t } from "../../ui/i18n";
import { MessageBar } from "../../ui/message-bar";
import { openManager } from "./navigation";

const toManager = (label: string): VNode => (
  <button class="small" onClick={openManager}>
    {t(label)}
  </button>
);

/** Says why the toolbar button has a badge or nothing is logged, and leads to where the user can act on it. */
export function AttentionNotice({ overview }: { overview: Overview }): VNode | null {
  const { owners, problems, emptiedAt, alwaysPrivate } = overview;
  const requests = owners.filter(({ policy }) => policy.log === "requested" && !policy.blocked).length;
  const emptied = emptiedAt !== undefined;
  if (!problems.length && !requests && !emptied && !alwaysPrivate) return null;
  return (
    <div class="notices">
      {emptied && (
        <MessageBar kind="error" actions={toManager("alertRestore")}>
          {t("alertEmptiedShort")}
        </MessageBar>
      )}
      {problems.length > 0 && (
        <MessageBar kind="error" actions={toManager("popupReview")}>
          {t("popupWriteFailed")}
        </MessageBar>
      )}
      {requests > 0 && (
        <MessageBar actions={toManager("popupReview")}>{plural("popupRequests", requests)}</MessageBar>
      )}
      {alwaysPrivate && <MessageBar kind="warning">{t("alertAlwaysPrivate")}</MessageBar>}
    </div>
  );
}
