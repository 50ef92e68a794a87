const PERMISSIONS = ["storage", "unlimitedStorage", "alarms"];

/** The shortest valid module. */
const EMPTY_WASM = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

/** The policy's text would not tell, since its default differs between manifest versions. */
function mayCompileWasm(): boolean {
  try {
    new WebAssembly.Module(new Uint8Array(EMPTY_WASM));
    return true;
  } catch {
    return false;
  }
}

/** Says all that the extension's manifest lacks, if anything. */
export function manifestFault(permissions: readonly string[]): string | undefined {
  const missing = PERMISSIONS.filter((name) => !permissions.includes(name)).map((name) => `"${name}"`);
  const fixes: string[] = [];
  if (missing.length) fixes.push(`add ${missing.join(", ")} to "permissions"`);
  if (!mayCompileWasm()) fixes.push(`add 'wasm-unsafe-eval' to the script-src of "content_security_policy"`);
  if (fixes.length) return `Larder cannot run in this extension. In its manifest, ${fixes.join(", and ")}.`;
}
