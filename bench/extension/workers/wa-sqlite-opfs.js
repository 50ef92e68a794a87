import loadModule from "@journeyapps/wa-sqlite/dist/wa-sqlite.mjs";
import { AccessHandlePoolVFS } from "@journeyapps/wa-sqlite/src/examples/AccessHandlePoolVFS.js";
import { OPFSCoopSyncVFS } from "@journeyapps/wa-sqlite/src/examples/OPFSCoopSyncVFS.js";
import { serve } from "./serve.js";
import { openWaSqlite } from "./wa-sqlite.js";

serve((name, { vfs }) => openWaSqlite(loadModule, { AccessHandlePoolVFS, OPFSCoopSyncVFS }[vfs], name));
