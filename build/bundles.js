// One file a command, with its bytecode, starts several times faster than its modules would; see src/cli/launch.cts.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
import { build } from "esbuild";

const { dependencies, optionalDependencies } = JSON.parse(readFileSync("package.json", "utf8"));

/** The source of a function that fills a module. It is also the entry point of the command's workers. */
async function bundle(name) {
  const contents = `
    export { default as run } from "./commands/${name}.js";
    export { serveTask } from "../runtime/workers.js";`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: "dist/cli" },
    write: false,
    bundle: true,
    format: "cjs",
    platform: "node",
    external: Object.keys({ ...dependencies, ...optionalDependencies }),
    minifyWhitespace: true,
    lineLimit: 200,
    define: { "import.meta.url": "bundleUrl" },
  });
  // commander needs child_process for subcommands alone, and it is the slowest of Node's modules to load.
  const code = outputFiles[0].text
    .replace('require("node:child_process")', "{}")
    .replace(/\bimport\(/g, "importModule(");
  return `(function (module, require, filename, importModule) {
    "use strict";
    const bundleUrl = require("node:url").pathToFileURL(filename).href;
    ${code}
    /* This file includes commander.\n${readFileSync("node_modules/commander/LICENSE", "latin1")} */
  })`;
}

/** Of every function. V8 would otherwise leave each until its first call. */
function bytecodeOf(source) {
  setFlagsFromString("--no-lazy");
  const script = new Script(source);
  setFlagsFromString("--lazy");
  return script.createCachedData();
}

export async function bundleCommands() {
  for (const name of readdirSync("src/cli/commands").map((file) => basename(file, ".ts"))) {
    // The launcher reads a byte a character, so the odd character in a regular expression is spelled out.
    const source = (await bundle(name)).replace(
      /[^\0-\x7f]/g,
      (odd) => `\\u${odd.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
    writeFileSync(`dist/cli/mf-${name}.bundle`, source);
    writeFileSync(`dist/cli/mf-${name}.bytecode`, bytecodeOf(source));
    writeFileSync(`dist/cli/mf-${name}.cjs`, 'require("./launch.cjs")(module);\n');
  }
}
