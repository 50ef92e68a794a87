import type { VNode } from "preact";
import { EmptyState } from "../../shared/ui/empty-state";
import { t } from "../../shared/ui/i18n";
import { showView } from "./navigation";

export function NoEntries({ filtered, onClear }: { filtered: boolean; onClear(): void }): VNode {
  return filtered ? (
    <EmptyState icon="search" title={t("popupNoMatchTitle")}>
      <p>{t("popupNoMatchHelp")}</p>
      <button onClick={onClear}>{t("popupShowAll")}</button>
    </EmptyState>
  ) : (
    <EmptyState icon="download" title={t("popupEmptyTitle")}>
      <p>{t("popupEmptyHelp")}</p>
      <button onClick={() => showView("import")}>{t("popupImportCommand")}</button>
    </EmptyState>
  );
}
