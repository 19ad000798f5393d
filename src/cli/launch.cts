// Loads a command's bundle with the bytecode that the build has made for it, which spares each run and each worker the
// compiling. Under another version of Node, V8 rejects the bytecode and compiles as usual.
import fs = require("node:fs");
import vm = require("node:vm");

type Bundle = (module: NodeJS.Module, require: NodeJS.Require, filename: string, load: typeof importModule) => void;

/** A script has no `import()` of its own. */
function importModule(specifier: string): Promise<unknown> {
  return import(specifier);
}

export = function launch(launcher: NodeJS.Module): vm.Script {
  const [filename, bytecode] = [".bundle", ".bytecode"].map((ending) => launcher.filename.replace(/\.cjs$/, ending));
  const script = new vm.Script(fs.readFileSync(filename, "latin1"), {
    filename,
    cachedData: fs.existsSync(bytecode) ? fs.readFileSync(bytecode) : undefined,
  });
  (script.runInThisContext() as Bundle)(launcher, require, launcher.filename, importModule);
  return script;
};
