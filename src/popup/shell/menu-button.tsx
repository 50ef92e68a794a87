import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { IconButton } from "../../ui/icon-button";
import { Menu, type Command } from "./menu";

export function MenuButton({ label, groups }: { label: string; groups: Command[][] }): VNode {
  const [anchor, setAnchor] = useState<Element>();
  return (
    <>
      <IconButton
        icon="more"
        label={label}
        data-command="menu"
        aria-haspopup="menu"
        aria-expanded={!!anchor}
        onClick={(event) => setAnchor(anchor ? undefined : event.currentTarget)}
      />
      {anchor && <Menu label={label} anchor={anchor} groups={groups} onClose={() => setAnchor(undefined)} />}
    </>
  );
}
