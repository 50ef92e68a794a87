export { ensureSqliteShell as setup } from "../../scripts/lib/programs.js";
