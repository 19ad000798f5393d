#!/usr/bin/env node
import run from "../dist/cli/commands/train.js";

await run();
