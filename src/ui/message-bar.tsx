import type { ComponentChildren, VNode } from "preact";
import { t } from "./i18n";
import { Icon } from "./icon";
import { IconButton } from "./icon-button";

interface Props {
  kind?: "info" | "success" | "warning" | "error";
  /** Buttons, shown after the message. */
  actions?: ComponentChildren;
  onDismiss?(): void;
  children: ComponentChildren;
}

export function MessageBar({ kind = "info", actions, onDismiss, children }: Props): VNode {
  return (
    <div class={`message-bar ${kind}`}>
      <Icon name={kind} />
      <div class="message" role={kind === "error" ? "alert" : "status"}>
        {children}
      </div>
      {actions}
      {onDismiss && <IconButton icon="close" label={t("uiDismiss")} class="small" onClick={onDismiss} />}
    </div>
  );
}
