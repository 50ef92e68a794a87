import type { ComponentChildren, VNode } from "preact";
import { Icon, type IconName } from "./icon";

interface Props {
  icon: IconName;
  title: string;
  /** An explanation in a `<p>`, and perhaps a button. */
  children?: ComponentChildren;
}

export function EmptyState({ icon, title, children }: Props): VNode {
  return (
    <div class="empty-state">
      <Icon name={icon} size={56} />
      <h2>{title}</h2>
      {children}
    </div>
  );
}
