/** All that an extension with the user's grant may read: the documented view, and the table under it. */
export const PUBLIC_LOG_TABLES: readonly string[] = ["downloads", "entry"];

/**
 * The one statement that Larder's content script may run. It takes a JSON array of `urlKey`s, and gives the
 * position in it of each that was downloaded in full, how often, and when last.
 */
export const LOOKUP_SQL = `SELECT link.key AS position, count(*) AS times, max(entry.startTime) AS lastTime
FROM json_each(?) AS link CROSS JOIN entry ON entry.urlKey = link.value
WHERE entry.status = 'finished' GROUP BY link.key`;
