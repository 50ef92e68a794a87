const CHUNK_LENGTH = 1 << 18;

/** Makes a file by way of a `Response`, which Firefox spills to disk. `new Blob(parts)` would stay in memory. */
export async function collect(parts: AsyncIterable<string>, signal?: AbortSignal): Promise<Blob> {
  const { readable, writable } = new TextEncoderStream();
  const file = new Response(readable).blob();
  const writer = writable.getWriter();
  try {
    let chunk = "";
    for await (const part of parts) {
      chunk += part;
      if (chunk.length < CHUNK_LENGTH) continue;
      signal?.throwIfAborted();
      await writer.write(chunk);
      chunk = "";
    }
    await writer.write(chunk);
  } finally {
    // An error in the stream would come out of the response as another, so the stream always ends well.
    await writer.close();
  }
  signal?.throwIfAborted();
  return file;
}
