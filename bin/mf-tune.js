#!/usr/bin/env node
import run from "../dist/cli/commands/tune.js";

await run();
