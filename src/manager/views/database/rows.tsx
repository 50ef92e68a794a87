import type { VNode } from "preact";
import { t } from "../../../ui/i18n";
import { Icon } from "../../../ui/icon";
import { withConnection } from "../../data/connections";
import { readTable, type SchemaObject } from "../../data/schema";
import { useLoad } from "../../shell/use-load";
import { printable } from "../../shell/wording";
import { Failure } from "./failure";
import { isBrowsable, NoTables } from "./schema";
import type { TabProps } from "./tab-props";
import { TableBrowser } from "./table-browser";

function TablePane({ name, ...props }: TabProps & { name: string }): VNode {
  const { database, revision } = props;
  const { value: table, error } = useLoad(
    () => withConnection(database, "read", (db) => readTable(db, name)),
    [revision],
  );
  return (
    <div class="table-pane">
      {!!error && <Failure {...props} error={error} />}
      {/* A change to the columns or the key starts the browser afresh. */}
      {table && <TableBrowser {...props} key={JSON.stringify(table)} table={table} />}
    </div>
  );
}

interface Props extends TabProps {
  schema: SchemaObject[];
  chosen?: string;
  onChoose(table: string): void;
}

export function RowsTab({ schema, chosen, onChoose, ...props }: Props): VNode {
  const tables = schema.filter(isBrowsable);
  if (!tables.length) return <NoTables {...props} />;
  const current = tables.find(({ name }) => name === chosen) ?? tables[0];
  return (
    <div class="rows">
      <ul class="table-list" aria-label={t("managerTables")}>
        {tables.map(({ name, type }) => (
          <li key={name}>
            <button
              type="button"
              class="ghost"
              title={name}
              aria-current={name === current.name}
              onClick={() => onChoose(name)}
            >
              <Icon name={type === "view" ? "filter" : "table"} />
              <bdi class="truncate">{printable(name) || '""'}</bdi>
              {type === "view" && <span class="badge">{t("managerView")}</span>}
            </button>
          </li>
        ))}
      </ul>
      <TablePane {...props} key={current.name} name={current.name} />
    </div>
  );
}
