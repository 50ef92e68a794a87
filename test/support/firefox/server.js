import { once } from "node:events";
import { createServer } from "node:http";

/**
 * Starts an HTTP server on loopback. `routes` maps a path to an HTML string, bytes, or a Node request handler,
 * and can be changed later through `server.routes`. "/" is an empty page unless given.
 */
export async function serve(routes = {}) {
  const table = { "/": "<!doctype html><title>Test page</title>", ...routes };
  const server = createServer((request, response) => {
    const route = table[request.url.split("?")[0]];
    if (typeof route === "function") return route(request, response);
    if (route === undefined) return response.writeHead(404).end();
    response.writeHead(200, {
      "Content-Type": typeof route === "string" ? "text/html; charset=utf-8" : "application/octet-stream",
      "Content-Length": Buffer.byteLength(route),
    });
    response.end(route);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const origin = `http://127.0.0.1:${server.address().port}`;
  return {
    origin,
    routes: table,
    url: (path = "/") => origin + path,
    async close() {
      server.close();
      server.closeAllConnections();
      await once(server, "close");
    },
  };
}
