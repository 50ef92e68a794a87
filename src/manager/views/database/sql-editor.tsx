import type { RefObject, VNode } from "preact";
import { t } from "../../../ui/i18n";
import { Highlighted } from "./highlighted";

interface Props {
  sql: string;
  input: RefObject<HTMLTextAreaElement | null>;
  describedBy: string;
  onInput(sql: string): void;
  onKeyDown(event: KeyboardEvent): void;
}

/** A real text box with clear letters, over a coloured copy of its text that also gives it its height. */
export function SqlEditor({ sql, input, describedBy, onInput, onKeyDown }: Props): VNode {
  return (
    <div class="sql-editor" dir="ltr">
      <div>
        <pre aria-hidden="true">
          <Highlighted sql={`${sql}\n`} />
        </pre>
        <textarea
          ref={input}
          value={sql}
          aria-label={t("managerSql")}
          aria-describedby={describedBy}
          placeholder="SELECT * FROM sqlite_schema"
          spellcheck={false}
          onInput={(event) => onInput(event.currentTarget.value)}
          onKeyDown={onKeyDown}
        />
      </div>
    </div>
  );
}
