import loadModule from "@journeyapps/wa-sqlite/dist/wa-sqlite-async.mjs";
import { IDBBatchAtomicVFS } from "@journeyapps/wa-sqlite/src/examples/IDBBatchAtomicVFS.js";
import { IDBMirrorVFS } from "@journeyapps/wa-sqlite/src/examples/IDBMirrorVFS.js";
import { serve } from "./serve.js";
import { openWaSqlite } from "./wa-sqlite.js";

serve((name, { vfs }) => openWaSqlite(loadModule, { IDBBatchAtomicVFS, IDBMirrorVFS }[vfs], name));
