import type { ComponentProps, VNode } from "preact";
import { Icon, type IconName } from "./icon";

type Props = ComponentProps<"button"> & { icon: IconName; label: string };

/** A button that shows only an icon. `label` is its tooltip and its name for screen readers. */
export function IconButton({ icon, label, class: extra = "", ...rest }: Props): VNode {
  return (
    <button type="button" class={`ghost icon-only ${extra}`} title={label} aria-label={label} {...rest}>
      <Icon name={icon} />
    </button>
  );
}
