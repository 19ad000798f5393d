// Compiles the rest of src to JavaScript, with the library's declarations.
import { cpSync, writeFileSync } from "node:fs";
import ts from "typescript";

const OPTION_TYPES = "library/option-types";

export async function compileHost() {
  const { config } = ts.readConfigFile("tsconfig.json", ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
  const program = ts.createProgram(fileNames, options);
  const faults = [...ts.getPreEmitDiagnostics(program), ...program.emit().diagnostics];
  if (faults.length > 0) throw new Error(ts.formatDiagnostics(faults, ts.createCompilerHost(options)));
  writeFileSync(`dist/${OPTION_TYPES}.d.ts`, await spelledOutOptions(program));
  addCommonJs();
}

/** Node can require the modules as they are, but TypeScript wants declarations that say CommonJS. */
function addCommonJs() {
  const filter = (path) => !path.endsWith(".js");
  for (const path of ["index.d.ts", "library", "runtime/errors.d.ts"]) {
    cpSync(`dist/${path}`, `dist/cjs/${path}`, { recursive: true, filter });
  }
  writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');
  writeFileSync("dist/cjs/index.js", 'module.exports = require("../index.js");\n');
}

/** Plain interfaces, so that a project needs neither our internals nor Node's types, and its editor shows the help. */
async function spelledOutOptions(program) {
  const checker = program.getTypeChecker();
  const { TABLES } = await import(`../dist/${OPTION_TYPES}.js`);
  const aliases = program.getSourceFile(`src/${OPTION_TYPES}.ts`).statements.filter(ts.isTypeAliasDeclaration);
  const interfaces = aliases.map((alias) => {
    const members = checker
      .getTypeAtLocation(alias)
      .getProperties()
      .map((member) => {
        const { help, flags } = TABLES[alias.name.text][member.name];
        const type = checker.typeToString(checker.getTypeOfSymbol(member), undefined, ts.TypeFormatFlags.NoTruncation);
        const flag = flags.replace(/ <.*/, "").replace(/^-(-l[12])$/, "$1");
        return `  /** \`${flag}\`: ${help} */\n  ${member.name}?: ${type.replace(/ \| undefined$/, "")};\n`;
      });
    return `export interface ${alias.name.text} {\n${members.join("")}}\n`;
  });
  return `import type { LossName } from "./types.js";\n${interfaces.join("")}`;
}
