/** Whether guests serve their own databases. The test project "embedded" runs some of the add-on's tests this way. */
export const EMBEDDED = process.env.LARDER_HOST === "embedded";
