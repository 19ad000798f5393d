// Compiles src/kernels to WebAssembly and the rest of src to JavaScript, both into dist.
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename } from "node:path";

const KERNELS = "dist/kernels.wasm";

// npx runs this script before every command in a checkout, so an unchanged tree must cost nothing.
function isFresh() {
  const builtAt = statSync(KERNELS, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const sources = readdirSync("src", { recursive: true }).map((name) => `src/${name}`);
  return [...sources, "src", "build.js", "tsconfig.json"].every((path) => statSync(path).mtimeMs < builtAt);
}

function compileHost() {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  if (spawnSync(process.execPath, [tsc], { stdio: "inherit" }).status !== 0) process.exit(1);
}

// One CommonJS file a command starts several times faster than its modules would. It is also its workers' entry point.
async function bundleCommands() {
  const { build } = await import("esbuild");
  for (const name of readdirSync("src/cli/commands").map((file) => basename(file, ".ts"))) {
    const contents = `
      export { default as run } from "./commands/${name}.js";
      export { serveTask } from "../runtime/pool.js";`;
    await build({
      stdin: { contents, resolveDir: "dist/cli" },
      outfile: `dist/cli/mf-${name}.cjs`,
      bundle: true,
      format: "cjs",
      platform: "node",
      packages: "external",
      minifyWhitespace: true,
      lineLimit: 200,
      define: { "import.meta.url": "bundleUrl" },
      banner: { js: '"use strict";const bundleUrl = require("node:url").pathToFileURL(__filename).href;' },
    });
  }
}

async function compileKernels() {
  const { default: asc } = await import("assemblyscript/asc");
  const { default: binaryen } = await import("assemblyscript/binaryen");
  const flags = "--runtime stub --enable simd,threads --importMemory --sharedMemory --noExportMemory --noAssert";
  // The warnings are about vectors that cross to JavaScript and about 64-bit addresses; the kernels have neither.
  const warnings = "--disableWarning 112 --disableWarning 201";
  const memory = "--initialMemory 1 --maximumMemory 65536 --memoryBase 1024";
  let binary;
  const command = `src/kernels/index.ts -o ${KERNELS} ${flags} ${memory} ${warnings}`;
  const { error } = await asc.main(command.split(" "), {
    stderr: process.stderr,
    writeFile: (_name, contents) => {
      binary = contents;
    },
  });
  if (error) throw error;

  // V8 does not inline WebAssembly calls, so every helper is inlined here and the kernels need no annotations.
  const module = binaryen.readBinary(binary);
  const { SIMD128, Atomics, BulkMemory, BulkMemoryOpt, SignExt, NontrappingFPToInt } = binaryen.Features;
  module.setFeatures(SIMD128 | Atomics | BulkMemory | BulkMemoryOpt | SignExt | NontrappingFPToInt);
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(0);
  binaryen.setAlwaysInlineMaxSize(100_000);
  binaryen.setAllowInliningFunctionsWithLoops(true);
  // With nothing in the first kilobyte, small constants can be folded into the offsets of loads and stores.
  binaryen.setLowMemoryUnused(true);
  module.optimize();
  return module.emitBinary();
}

if (!isFresh()) {
  rmSync("dist", { recursive: true, force: true });
  mkdirSync("dist");
  compileHost();
  await bundleCommands();
  writeFileSync(KERNELS, await compileKernels());
}
