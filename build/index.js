// Builds dist.
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";

/** Written last. */
const STAMP = "dist/.built";

// npx runs this script before every command in a checkout, so an unchanged tree must cost nothing.
function isFresh() {
  const builtAt = statSync(STAMP, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const below = (folder) => [folder, ...readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`)];
  return [...below("src"), ...below("build"), "tsconfig.json"].every((path) => statSync(path).mtimeMs < builtAt);
}

if (!isFresh()) {
  const [{ compileKernels }, { compileHost }, { bundleCommands, rehearseCommands }] = await Promise.all([
    import("./kernels.js"),
    import("./host.js"),
    import("./bundles.js"),
  ]);
  const { wasm, boundary } = await compileKernels();
  mkdirSync("src/runtime/generated", { recursive: true });
  writeFileSync("src/runtime/generated/kernels.ts", boundary);
  rmSync("dist", { recursive: true, force: true });
  await compileHost();
  await bundleCommands();
  writeFileSync("dist/kernels.wasm", wasm);
  rehearseCommands();
  writeFileSync(STAMP, "");
}
