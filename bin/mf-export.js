#!/usr/bin/env node
import run from "../dist/cli/commands/export.js";

await run();
