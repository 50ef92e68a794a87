// npm run test:kill [-- <kills>]
import { killRepeatedly } from "./kill-loop.js";

const kills = Number(process.argv[2] ?? 100);
if (!Number.isInteger(kills) || kills < 1) throw new Error(`"${process.argv[2]}" is not a number of kills.`);
await killRepeatedly(kills, console.log);
console.log(`${kills} kills: no answered commit was lost, and integrity_check was ok every time.`);
