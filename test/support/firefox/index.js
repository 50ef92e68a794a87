export { launch } from "./browser.js";
export { EMBEDDED } from "./host.js";
export { serve } from "./server.js";
export { until } from "./wait.js";
