import { factorsInFile } from "../../model/export/blocks.js";
import { destinationsOf, EXPORT_OPTIONS, exportFactors } from "../../model/export/export.js";
import { pick, THREADS } from "../../runtime/options.js";
import { defineCommand, QUIET } from "../command.js";

export default defineCommand({
  name: "mf-export",
  summary: "Write a model's factors for other tools.",
  operands: { "<model>": "a model from mf-train or LIBMF" },
  options: { ...EXPORT_OPTIONS, threads: THREADS, quiet: QUIET },
  notes: `Examples:
  mf-export model.txt
  mf-export --format csv -q items.csv model.txt
  mf-export --format npy model.txt`,

  files: ([model], call) => ({ inputs: [model], outputs: destinationsOf(call).flatMap(({ paths }) => paths) }),

  async run([model], call, session) {
    await exportFactors(await factorsInFile(model, session), pick(EXPORT_OPTIONS, call), session.notify);
  },
});
