import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

// A folder imports only from the rows below its own.
const LAYERS = [
  ["cli", "library"],
  ["tune", "audit", "recommend", "guard"],
  ["train"],
  ["score"],
  ["model"],
  ["data"],
  ["runtime"],
  ["kernels"],
];

const importOrder = LAYERS.flatMap((row, depth) =>
  row.map((folder) => {
    const forbidden = LAYERS.slice(0, depth + 1)
      .flat()
      .filter((other) => other !== folder);
    const pattern = {
      regex: `^(\\.\\./)+((${forbidden.join("|")})/|index\\.js)`,
      message: `src/${folder} may import only from the folders below it: see docs/architecture.md.`,
    };
    const dynamicImport = {
      selector: `ImportExpression[source.value=/${pattern.regex.replaceAll("/", "\\u002F")}/]`,
      message: pattern.message,
    };
    return {
      files: [`src/${folder}/**`],
      rules: {
        "no-restricted-imports": ["error", { patterns: [pattern] }],
        "no-restricted-syntax": ["error", dynamicImport],
      },
    };
  }),
);

export default defineConfig(
  { ignores: ["dist"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { curly: ["error", "multi-line"] } },
  { files: ["**/*.ts"], extends: [typescript.configs.recommended] },
  {
    files: ["src/**/*.ts"],
    ignores: ["src/kernels/**"],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    },
  },
  {
    files: ["src/**/*.ts"],
    ignores: ["src/cli/**"],
    rules: {
      "no-console": "error",
      "no-restricted-properties": [
        "error",
        ...["exit", "stdout", "stderr"].map((property) => ({
          object: "process",
          property,
          message: "Only src/cli prints or exits.",
        })),
      ],
    },
  },
  { files: ["bin/*.js"], languageOptions: { sourceType: "commonjs" } },
  importOrder,
);
