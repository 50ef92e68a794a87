import { join } from "node:path";

export const root = join(import.meta.dirname, "../..");
export const src = join(root, "src");
export const extension = join(root, "dist/extension");
export const embedded = join(root, "dist/embedded");
export const client = join(root, "dist/client");
