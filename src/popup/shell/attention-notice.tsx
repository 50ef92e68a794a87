import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import browser from "webextension-polyfill";
import { OVERVIEW_CHANGED, type AdminAnswer, type AdminRequest, type Overview } from "../../shared/admin";
import { plural, t } from "../../shared/ui/i18n";
import { MessageBar } from "../../shared/ui/message-bar";
import { coalesce } from "../data/coalesce";
import { openManager } from "./navigation";

function useOverview(): Overview | undefined {
  const [overview, setOverview] = useState<Overview>();
  useEffect(() => {
    const refresh = coalesce(async () => {
      try {
        const request: AdminRequest = { admin: "overview" };
        const answer: AdminAnswer = await browser.runtime.sendMessage(request);
        if ("overview" in answer) setOverview(answer.overview);
      } catch (error) {
        console.error(error);
      }
    });
    const listener = (message: unknown): undefined => void (message === OVERVIEW_CHANGED && refresh());
    browser.runtime.onMessage.addListener(listener);
    refresh();
    return () => browser.runtime.onMessage.removeListener(listener);
  }, []);
  return overview;
}

/** Says why the toolbar button has a badge, and leads to the page where the user can act on it. */
export function AttentionNotice(): VNode | null {
  const overview = useOverview();
  const problems = overview?.problems.length ?? 0;
  const requests = overview?.owners.filter(
    ({ policy }) => policy.log === "requested" && !policy.blocked,
  ).length;
  if (!problems && !requests) return null;
  const review = (
    <button class="small" onClick={openManager}>
      {t("popupReview")}
    </button>
  );
  return (
    <div class="notices">
      {problems > 0 && (
        <MessageBar kind="error" actions={review}>
          {t("popupWriteFailed")}
        </MessageBar>
      )}
      {!!requests && <MessageBar actions={review}>{plural("popupRequests", requests)}</MessageBar>}
    </div>
  );
}
