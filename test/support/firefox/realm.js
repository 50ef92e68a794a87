/* global BrowsingContext, Services */
import { callSource, outcome } from "./codec.js";
import { until } from "./wait.js";

/** Runs in chrome context: hands source to the agent in the page's process, and awaits its answer. */
function relay(request) {
  return new Promise((resolve) => {
    const page = BrowsingContext.get(request.contextId)?.currentWindowGlobal;
    if (!page) return resolve({ failure: "The page has gone." });
    const id = Services.uuid.generateUUID().toString();
    const finish = (data) => {
      Services.ppmm.removeMessageListener(`harness:${id}`, listener);
      clearInterval(watchdog);
      resolve(data);
    };
    const listener = ({ data }) => finish(data);
    const watchdog = setInterval(() => page.isClosed && finish({ failure: "The page has gone." }), 250);
    Services.ppmm.addMessageListener(`harness:${id}`, listener);
    for (let index = 1; index < Services.ppmm.childCount; index++) {
      const process = Services.ppmm.getChildAt(index);
      if (process.osPid === page.osPid) process.sendAsyncMessage("harness:evaluate", { ...request, id });
    }
  });
}

/** A place where functions run: a page, a background page or a content script. */
export class Realm {
  #firefox;
  #locate;
  #firstArgument;

  /** `locate` gives `{ contextId, contentScriptOf? }`; `firstArgument` is source text. */
  constructor(firefox, locate, firstArgument) {
    this.#firefox = firefox;
    this.#locate = locate;
    this.#firstArgument = firstArgument;
  }

  /** Runs `fn(...args)` there. The function travels as text, so it cannot use variables around it. */
  async run(fn, ...args) {
    const source = callSource(fn, args, this.#firstArgument);
    const { text, failure } = await this.#firefox.chrome(relay, { ...(await this.#locate()), source });
    if (failure) throw new Error(failure);
    return outcome(text);
  }

  /** Runs `fn(...args)` until it gives something truthy, and returns that. */
  waitFor(fn, ...args) {
    return until(() => this.run(fn, ...args), { what: `${fn} with ${args}` });
  }
}
