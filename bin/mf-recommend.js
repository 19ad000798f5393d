#!/usr/bin/env node
import run from "../dist/cli/commands/recommend.js";

await run();
