import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Icon, type IconName } from "../../ui/icon";

export interface Column {
  value: number;
  /** Under the axis. */
  tick?: string;
  /** The column in words, for the pointer and for screen readers. */
  text: string;
}

interface ColumnsProps {
  name: string;
  title: string;
  /** Shown until the pointer is over a column. */
  caption: string;
  columns: Column[];
  format(value: number): string;
}

/** The least round number of kilobytes, megabytes and so on that is at least `bytes`. */
function ceiling(bytes: number): number {
  const unit = 1024 ** Math.max(1, Math.floor(Math.log2(bytes || 1) / 10));
  const power = 10 ** Math.max(0, Math.floor(Math.log10(bytes / unit)));
  const round = [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].find((step) => step * power * unit >= bytes)! * power;
  return Math.min(round === 1000 ? 1024 : round, 1024) * unit;
}

/** A column chart of bytes, or of bytes per second. To a screen reader it is a list. */
export function ColumnChart({ name, title, caption, columns, format }: ColumnsProps): VNode {
  const [pointed, setPointed] = useState<number>();
  const greatest = Math.max(...columns.map(({ value }) => value));
  const top = ceiling(greatest);
  return (
    <section class={`card chart ${name}`}>
      <h2>{title}</h2>
      <p class="caption truncate">{columns[pointed ?? -1]?.text ?? caption}</p>
      <div class="plot">
        <div class="scale" aria-hidden="true">
          <span>{format(top)}</span>
          <span>{format(top / 2)}</span>
        </div>
        <ol onPointerLeave={() => setPointed(undefined)}>
          {columns.map(({ value, tick, text }, index) => (
            <li key={index} onPointerEnter={() => setPointed(index)}>
              <span class="visually-hidden">{text}</span>
              {value > 0 && (
                <span
                  class={`column ${value === greatest ? "peak" : ""}`}
                  style={{ height: `${(100 * value) / top}%` }}
                />
              )}
              {tick && (
                <span class="tick" aria-hidden="true">
                  {tick}
                </span>
              )}
            </li>
          ))}
        </ol>
      </div>
    </section>
  );
}

export interface Bar {
  label: string;
  icon?: IconName;
  value: number;
  text: string;
  onClick(): void;
}

/** A ranking, greatest first. */
export function BarChart({ name, title, bars }: { name: string; title: string; bars: Bar[] }): VNode {
  return (
    <section class={`card ranking ${name}`}>
      <h2>{title}</h2>
      <ol>
        {bars.map(({ label, icon, value, text, onClick }) => (
          <li key={label}>
            <button class="ghost" onClick={onClick}>
              {icon && <Icon name={icon} />}
              <span class="label truncate">{label}</span> <span class="value">{text}</span>
              <span class="bar" style={{ "--share": value / (bars[0].value || 1) }} />
            </button>
          </li>
        ))}
      </ol>
    </section>
  );
}
