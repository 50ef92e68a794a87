import { Fragment, type VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { Icon, type IconName } from "../../ui/icon";

export interface Command {
  id: string;
  icon: IconName;
  label: string;
  run(): void;
}

/** A button to hang under, or the pointer's position. */
export type Anchor = Element | { x: number; y: number };

interface Props {
  label: string;
  anchor: Anchor;
  /** A line separates each group from the next. */
  groups: Command[][];
  onClose(): void;
}

const GAP = 4;

function place(menu: HTMLElement, anchor: Anchor): void {
  const { width, height } = menu.getBoundingClientRect();
  const isButton = anchor instanceof Element;
  const box = isButton ? anchor.getBoundingClientRect() : new DOMRect(anchor.x, anchor.y);
  const left = isButton === (document.dir === "rtl") ? box.left : box.right - width;
  const top = box.bottom + height + GAP <= innerHeight ? box.bottom : box.top - height;
  menu.style.left = `${Math.max(GAP, Math.min(left, innerWidth - width - GAP))}px`;
  menu.style.top = `${Math.max(GAP, top)}px`;
}

/** A menu, open for as long as it is rendered. */
export function Menu({ label, anchor, groups, onClose }: Props): VNode {
  const ref = useRef<HTMLDivElement>(null);
  const opener = useRef(document.activeElement as HTMLElement | null);
  const items = (): HTMLElement[] => [...ref.current!.querySelectorAll("button")];

  useLayoutEffect(() => {
    const menu = ref.current!;
    menu.showPopover();
    place(menu, anchor);
    items()[0].focus();
    // The anchor's own click closes the menu. Closing it here too would make that click open it again.
    const outside = (event: Event): unknown =>
      event.composedPath().some((target) => target === menu || target === anchor) || onClose();
    addEventListener("pointerdown", outside);
    addEventListener("wheel", outside);
    return () => {
      removeEventListener("pointerdown", outside);
      removeEventListener("wheel", outside);
    };
  }, [anchor]);

  function close(): void {
    opener.current?.focus({ preventScroll: true });
    onClose();
  }

  function onKeyDown(event: KeyboardEvent): void {
    const all = items();
    const at = all.indexOf(document.activeElement as HTMLElement);
    const to = { ArrowDown: (at + 1) % all.length, ArrowUp: Math.max(at, 0) - 1, Home: 0, End: -1 }[
      event.key
    ];
    if (to !== undefined) all.at(to)!.focus();
    else if (event.key === "Escape" || event.key === "Tab") close();
    else return;
    event.preventDefault();
  }

  return (
    <div
      ref={ref}
      class="menu"
      popover="manual"
      role="menu"
      aria-label={label}
      onKeyDown={onKeyDown}
      onContextMenu={(event) => event.preventDefault()}
    >
      {groups
        .filter((group) => group.length)
        .map((group, index) => (
          <Fragment key={index}>
            {index > 0 && <hr />}
            {group.map(({ id, icon, label, run }) => (
              <button
                key={id}
                role="menuitem"
                class="ghost"
                tabIndex={-1}
                data-command={id}
                onClick={() => {
                  close();
                  run();
                }}
              >
                <Icon name={icon} />
                <span class="truncate">{label}</span>
              </button>
            ))}
          </Fragment>
        ))}
    </div>
  );
}
