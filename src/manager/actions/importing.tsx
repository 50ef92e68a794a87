/** Ways to get data in: a new database, a SQLite file, a script. */
import { connectAs } from "../../client/internal";
import { LARDER_ID } from "../../shared/protocol";
import { plural, t } from "../../shared/ui/i18n";
import { readOverview } from "../admin";
import { isLog, withConnection, type DatabaseRef } from "../data/connections";
import { mergeIntoLog } from "../data/log";
import { freeDatabaseName, isSameName } from "../file-names";
import { Canceled, Refusal } from "../refusal";
import { databaseLink } from "../route";
import { ask, confirmDanger, FormDialog } from "../shell/dialogs";
import { notify } from "../shell/notices";
import { runTask } from "../shell/task";
import { explain, fullDatabaseLabel, printable } from "../shell/wording";
import { importScript } from "../sql/script-import";
import { UnknownEncoding } from "../sql/script-reader";
import { isSqliteFile } from "../sqlite-file";

const ENCODINGS = [
  "windows-1252",
  "windows-1250",
  "windows-1251",
  "windows-1253",
  "windows-1254",
  "windows-1255",
  "windows-1256",
  "windows-1257",
  "windows-1258",
  "windows-874",
  "macintosh",
  "koi8-r",
  "shift_jis",
  "euc-jp",
  "euc-kr",
  "gb18030",
  "big5",
];

const ownNames = async (): Promise<string[]> =>
  (await connectAs(LARDER_ID).listDatabases()).map(({ name }) => name);

export async function createDatabase(): Promise<void> {
  const taken = await ownNames();
  const check = ({ currentTarget: input }: { currentTarget: HTMLInputElement }): void =>
    input.setCustomValidity(
      taken.some((name) => isSameName(name, input.value.trim())) ? t("managerNameTaken") : "",
    );
  const name = await ask<string>((answer) => (
    <FormDialog
      title={t("managerNewDatabaseTitle")}
      submitLabel={t("managerCreate")}
      onSubmit={(form) => answer((form.get("name") as string).trim())}
      onCancel={() => answer()}
    >
      <label class="field">
        {t("managerName")}
        <input name="name" required pattern=".*\S.*" maxLength={255} autocomplete="off" onInput={check} />
      </label>
    </FormDialog>
  ));
  if (!name) return;
  await withConnection({ owner: LARDER_ID, name }, "write", (db) => db.flush());
  await readOverview();
  location.hash = databaseLink({ owner: LARDER_ID, name }, "console");
}

function askEncoding(problem: UnknownEncoding): Promise<string | undefined> {
  return ask<string>((answer) => (
    <FormDialog
      title={t("managerEncodingTitle")}
      submitLabel={t("managerImport")}
      onSubmit={(form) => answer(form.get("encoding") as string)}
      onCancel={() => answer()}
    >
      <p>{explain(problem)}</p>
      <label class="field">
        {t("managerEncodingField")}
        <select name="encoding">
          {ENCODINGS.map((encoding) => (
            <option>{encoding}</option>
          ))}
        </select>
      </label>
    </FormDialog>
  ));
}

async function runScript(database: DatabaseRef, file: File, encoding?: string): Promise<number> {
  try {
    return await runTask(t("managerImporting", { file: printable(file.name) }), (progress) =>
      withConnection(database, "write", (db) => importScript(db, file, { ...progress, encoding })),
    );
  } catch (error) {
    if (!(error instanceof UnknownEncoding)) throw error;
    const chosen = await askEncoding(error);
    if (!chosen) throw new Canceled();
    return runScript(database, file, chosen);
  }
}

function replaceWith({ owner, name }: DatabaseRef, file: File): Promise<void> {
  const title = t("managerImporting", { file: printable(file.name) });
  return runTask(title, () => connectAs(owner).importDatabase(name, file), { cancelable: false });
}

/** What a file is goes by its content. Its name only keeps a damaged SQLite file from being run as a script. */
async function kindOf(file: File): Promise<"sqlite" | "script"> {
  if (await isSqliteFile(file)) return "sqlite";
  if (/\.(sqlite3?|db3?)$/i.test(file.name))
    throw new Refusal("managerNotSqlite", { file: printable(file.name) });
  return "script";
}

/** Makes one of Larder's own databases from a SQLite file or a script, and shows it. */
export async function openFile(file: File): Promise<void> {
  const database = { owner: LARDER_ID, name: freeDatabaseName(file.name, await ownNames()) };
  if ((await kindOf(file)) === "sqlite") await replaceWith(database, file);
  else
    await runScript(database, file).catch(async (error) => {
      await connectAs(LARDER_ID).deleteDatabase(database.name);
      throw error;
    });
  location.hash = databaseLink(database);
  notify("success", t("managerOpened", { file: printable(file.name) }));
}

/** A SQLite file replaces the database, and a script runs in it. The download log only ever merges. */
export async function importInto(database: DatabaseRef, file: File): Promise<void> {
  const values = { file: printable(file.name), database: fullDatabaseLabel(database) };
  if (isLog(database)) {
    if (!(await isSqliteFile(file))) throw new Refusal("managerLogNeedsSqlite");
    const { added, duplicates, skipped } = await runTask(t("managerImporting", values), (progress) =>
      mergeIntoLog(file, progress),
    );
    notify(skipped ? "warning" : "success", t("managerLogMerged", { added, duplicates, skipped }));
  } else if ((await kindOf(file)) === "sqlite") {
    if (
      !(await confirmDanger(
        t("managerReplaceTitle"),
        t("managerReplace"),
        <p>{t("managerReplaceBody", values)}</p>,
      ))
    )
      return;
    await replaceWith(database, file);
    notify("success", t("managerReplaced", values));
  } else {
    if (
      !(await confirmDanger(
        t("managerScriptTitle"),
        t("managerRun"),
        <p>{t("managerScriptBody", values)}</p>,
      ))
    )
      return;
    notify("success", plural("managerScriptDone", await runScript(database, file), values));
  }
}
