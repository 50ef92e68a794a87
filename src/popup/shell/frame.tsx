/** What surrounds the views: a header in the popup, a sidebar in the full page. */
import type { ComponentChildren, VNode } from "preact";
import { t } from "../../ui/i18n";
import { Icon, type IconName } from "../../ui/icon";
import { IconButton } from "../../ui/icon-button";
import type { Criteria } from "../data/criteria";
import { openFullPage, openManager, type View } from "./navigation";
import "./frame.css";

const ICONS: Record<View, IconName> = {
  downloads: "download",
  statistics: "chart",
  import: "add",
  export: "upload",
  settings: "settings",
};

export const viewLabel = (view: View): string => t(`popupView_${view}`);

function Links({ views, current }: { views: View[]; current: View }): VNode {
  return (
    <nav aria-label={t("popupViews")}>
      {views.map((view) => (
        <a key={view} href={`#${view}`} aria-current={view === current ? "page" : undefined}>
          <Icon name={ICONS[view]} />
          <span>{viewLabel(view)}</span>
        </a>
      ))}
    </nav>
  );
}

interface HeaderProps {
  view: View;
  criteria: Criteria;
  children: ComponentChildren;
}

export function PopupHeader({ view, criteria, children }: HeaderProps): VNode {
  return (
    <header class="popup-header">
      <h1 class="visually-hidden">{t("popupTitle")}</h1>
      <Links views={["downloads", "statistics", "settings"]} current={view} />
      <IconButton icon="database" label={t("popupManager")} data-command="manager" onClick={openManager} />
      <IconButton
        icon="external"
        label={t("popupOpenPage")}
        data-command="page"
        onClick={() => openFullPage(view, criteria)}
      />
      {children}
    </header>
  );
}

export function Sidebar({ view }: { view: View }): VNode {
  return (
    <header class="sidebar">
      <div class="brand">
        <img src="../icons/larder.svg" alt="" width={28} height={28} />
        <span>{t("popupTitle")}</span>
      </div>
      <Links views={Object.keys(ICONS) as View[]} current={view} />
      <button class="ghost" data-command="manager" onClick={openManager}>
        <Icon name="database" />
        <span>{t("popupManager")}</span>
      </button>
    </header>
  );
}
