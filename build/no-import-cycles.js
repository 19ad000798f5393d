// An ESLint rule. Unlike those of the import plugins, it counts imports of types, which tangle files just as well.
import { existsSync, readFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import ts from "typescript";

function target(file, specifier) {
  return resolve(dirname(file), `${specifier.replace(/\.js$/, "")}.ts`);
}

const importsByText = new Map();

function importsOf(file) {
  const text = existsSync(file) ? readFileSync(file, "utf8") : "";
  if (!importsByText.has(text)) importsByText.set(text, ts.preProcessFile(text).importedFiles);
  return importsByText.get(text).flatMap(({ fileName }) => (fileName.startsWith(".") ? target(file, fileName) : []));
}

/** The files from `from` to `goal`, if imports lead there. */
function wayTo(goal, from, seen) {
  if (from === goal) return [goal];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of importsOf(from)) {
    const way = wayTo(goal, next, seen);
    if (way) return [from, ...way];
  }
  return undefined;
}

export default {
  create(context) {
    const seen = new Set();
    function check({ source }) {
      const way =
        source?.value?.startsWith(".") && wayTo(context.filename, target(context.filename, source.value), seen);
      if (!way) return;
      const files = way.map((file) => relative(context.cwd, file));
      context.report({ node: source, message: `This import closes a cycle: ${files.join(" → ")}` });
    }
    return { "ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration": check };
  },
};
