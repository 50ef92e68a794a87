// Privileged; loaded into each of Firefox's processes. It evaluates source in a page or a content script the
// way the developer console does, so the extension under test needs no hook and keeps its real CSP.
/* global addMessageListener, sendAsyncMessage, BrowsingContext, ChromeUtils, Cu, Services */
{
  const load = (name) => ChromeUtils.importESModule(`resource://gre/modules/${name}.sys.mjs`);
  let inspector;

  const evaluateInWindow = (window, source) => {
    if (!inspector) {
      const home = Cu.Sandbox(Services.scriptSecurityManager.getSystemPrincipal(), {
        freshCompartment: true,
      });
      load("jsdebugger").addDebuggerToGlobal(home);
      inspector = new home.Debugger();
    }
    // A mere reference does not make the page a debuggee, so its code stays optimised.
    const completion = inspector.makeGlobalObjectReference(window).executeInGlobal(source);
    if (completion.throw) throw new Error(String(completion.throw.unsafeDereference()));
    return completion.return.unsafeDereference();
  };

  addMessageListener("harness:evaluate", async ({ data: { id, contextId, contentScriptOf, source } }) => {
    try {
      const { window } = BrowsingContext.get(contextId);
      const text = await new Promise((resolve, reject) => {
        const promise = contentScriptOf
          ? Cu.evalInSandbox(
              source,
              load("ExtensionContent").ExtensionContent.getContextByExtensionId(contentScriptOf, window)
                .sandbox,
            )
          : evaluateInWindow(window, source);
        Cu.unwaiveXrays(promise).then(resolve, reject);
      });
      sendAsyncMessage(`harness:${id}`, { text });
    } catch (error) {
      sendAsyncMessage(`harness:${id}`, { failure: String(error) });
    }
  });
}
