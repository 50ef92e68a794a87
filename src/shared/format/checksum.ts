const P1 = 0x9e3779b1 | 0;
const P2 = 0x85ebca77 | 0;
const P3 = 0xc2b2ae3d | 0;
const P4 = 0x27d4eb2f | 0;
const P5 = 0x165667b1 | 0;

const rotate = (x: number, bits: number): number => (x << bits) | (x >>> (32 - bits));
const round = (lane: number, word: number): number =>
  Math.imul(rotate((lane + Math.imul(word, P2)) | 0, 13), P1);

/**
 * XXH32. Every page that is read or written passes through here, so it works on whole words where they lie,
 * which the libraries do not. `bytes` must start on a multiple of four.
 */
export function checksum(bytes: Uint8Array, seed: number): number {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
  let i = 0;
  let sum = (seed + P5) | 0;
  if (words.length >= 4) {
    let a = (seed + P1 + P2) | 0;
    let b = (seed + P2) | 0;
    let c = seed | 0;
    let d = (seed - P1) | 0;
    for (const end = words.length - 3; i < end; i += 4) {
      a = round(a, words[i]);
      b = round(b, words[i + 1]);
      c = round(c, words[i + 2]);
      d = round(d, words[i + 3]);
    }
    sum = (rotate(a, 1) + rotate(b, 7) + rotate(c, 12) + rotate(d, 18)) | 0;
  }
  sum = (sum + bytes.length) | 0;
  for (; i < words.length; i++) sum = Math.imul(rotate((sum + Math.imul(words[i], P3)) | 0, 17), P4);
  for (i *= 4; i < bytes.length; i++) sum = Math.imul(rotate((sum + Math.imul(bytes[i], P5)) | 0, 11), P1);
  sum = Math.imul(sum ^ (sum >>> 15), P2);
  sum = Math.imul(sum ^ (sum >>> 13), P3);
  return sum ^ (sum >>> 16);
}

const encoder = new TextEncoder();

export const checksumText = (text: string): number => checksum(encoder.encode(text), 0);
