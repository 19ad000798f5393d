#!/usr/bin/env node
import run from "../dist/cli/commands/predict.js";

await run();
