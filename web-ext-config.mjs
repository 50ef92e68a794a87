// Points `npx web-ext run`, `lint`, `build` and `sign` at what `npm run build` writes.
export default {
  sourceDir: "dist/extension",
  artifactsDir: "artifacts",
  build: { overwriteDest: true },
};
