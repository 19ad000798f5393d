#!/usr/bin/env node
require("../dist/cli/mf-worker.cjs").run();
