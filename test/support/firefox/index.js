export { launch } from "./browser.js";
export { serve } from "./server.js";
export { until } from "./wait.js";
