// Runs the command that $BUNDLE names, and keeps the bytecode that V8 has made for it.
import { writeFileSync } from "node:fs";
import launch from "../dist/cli/launch.cjs";

const launcher = { filename: `${process.env.BUNDLE}.cjs`, exports: {} };
const script = launch(launcher);
process.on("exit", () => writeFileSync(`${process.env.BUNDLE}.bytecode`, script.createCachedData()));
await launcher.exports.run();
