// Compiles the rest of src to JavaScript, with the library's declarations.
import { writeFileSync } from "node:fs";
import ts from "typescript";

const OPTION_TYPES = "library/option-types";

export async function compileHost() {
  const { config } = ts.readConfigFile("tsconfig.json", ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
  const program = ts.createProgram(fileNames, options);
  const faults = [...ts.getPreEmitDiagnostics(program), ...program.emit().diagnostics];
  if (faults.length > 0) throw new Error(ts.formatDiagnostics(faults, ts.createCompilerHost(options)));
  writeFileSync(`dist/${OPTION_TYPES}.d.ts`, await spelledOutOptions(program));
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
