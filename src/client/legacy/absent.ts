/**
 * Makes each mozIStorage member that Larder lacks throw, so that old code cannot use one and seem to succeed.
 * `QueryInterface` is left undefined, since code that runs on both tells XPCOM objects by it.
 */
import { StorageError } from "../../shared/errors";
import { Queryable } from "../queryable";
import { Storage } from "../storage";
import { Bindable } from "./bindings";
import { misuse } from "./misuse";

/** Each key is a pattern for whole names, and its value ends the sentence "Instead, …". */
type Advice = Record<string, string>;

/**
 * A proxy behind the class's prototype hears only of names that the object lacks. Unlike a getter it is not a
 * property, so `in` stays false, and whatever lists or prints the object never meets it.
 */
function refuse({ prototype }: { prototype: object }, advice: Advice): void {
  const rules = Object.entries(advice).map(
    ([names, instead]) => [new RegExp(`^(${names})$`), instead] as const,
  );
  const check = (name: string | symbol): void => {
    for (const [names, instead] of rules)
      if (typeof name === "string" && names.test(name)) misuse(`Larder has no ${name}. Instead, ${instead}.`);
  };
  const trap: ProxyHandler<object> = {
    get(target, name, receiver) {
      check(name);
      return Reflect.get(target, name, receiver);
    },
    set(target, name, value, receiver) {
      // A program may supply a missing method itself.
      if (typeof value !== "function") check(name);
      return Reflect.set(target, name, value, receiver);
    },
  };
  Object.setPrototypeOf(prototype, new Proxy(Object.create(Object.getPrototypeOf(prototype)), trap));
}

refuse(Storage, {
  "OPEN_(DEFAULT|SHARED|READONLY|IGNORE_LOCKING_MODE|NOT_EXCLUSIVE)|CONNECTION_(DEFAULT|INTERRUPTIBLE)":
    "pass options, such as { readOnly: true }",
});
refuse(Queryable, {
  schemaVersion: "await the connection's getSchemaVersion() or setSchemaVersion(version)",
  "beginTransactionAs|defaultTransactionType|TRANSACTION_(DEFAULT|DEFERRED|IMMEDIATE|EXCLUSIVE)":
    "use beginTransaction(), or BEGIN in SQL",
  "(create|createAggregate|remove)Function": "compute in JavaScript",
  "interrupt|(set|remove)ProgressHandler": "use cancel() or a signal",
  "databaseFile|backupToFileAsync": "use exportDatabase() or backupDatabaseFile()",
  attachDatabase: "use a second connection",
  asyncClone: "use clone()",
  asyncVacuum: "run VACUUM",
  createTable: "run CREATE TABLE",
  defaultPageSize: "run PRAGMA page_size",
  variableLimit: "bind at most 32766 values",
  "loadExtension|enableModule": "use the modules that are built in",
  setGrowthIncrement: "leave the call out",
});
refuse(Bindable, {
  "bindArrayOf(Integers|Doubles|(UTF8)?Strings)By(Name|Index)": "bind JSON, and read it with json_each",
  "bind(UTF8)?StringAsBlobBy(Name|Index)": "bind bytes with bindBlobByName() or bindBlobByIndex()",
  escapeUTF8StringForLIKE: "use escapeStringForLIKE()",
  getColumnDecltype: "run PRAGMA table_info",
});
refuse(StorageError, {
  ["ERROR|INTERNAL|PERM|ABORT|BUSY|LOCKED|NOMEM|READONLY|INTERRUPT|IOERR|CORRUPT|FULL|CANTOPEN|EMPTY|SCHEMA|" +
  "TOOBIG|CONSTRAINT|MISMATCH|MISUSE|NOLFS|AUTH|FORMAT|RANGE|NOTADB"]: "compare result with SQLite's number",
});
