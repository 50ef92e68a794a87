// The benchmark's own extension page. Every driver opens a database with the same four methods, each answered
// only once its writes would survive a crash of the browser:
//   query(sql, params) -> row objects    many(sql, sets)    script(sql)    close()
import { floor } from "./floor-driver.js";
import { larder } from "./larder-driver.js";
import { peer } from "./peer-driver.js";

globalThis.drivers = { floor, larder, peer };
