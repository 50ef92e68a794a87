import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { t } from "../../ui/i18n";

/** A thin progress bar that appears only once the wait is long enough to be noticed. */
export function BusyBar({ fraction }: { fraction?: number }): VNode | null {
  const [slow, setSlow] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setSlow(true), 300);
    return () => clearTimeout(timer);
  }, []);
  return slow ? <progress class="busy-bar" aria-label={t("popupLoading")} value={fraction} /> : null;
}
