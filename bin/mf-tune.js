#!/usr/bin/env node
require("../dist/cli/mf-tune.cjs").run();
