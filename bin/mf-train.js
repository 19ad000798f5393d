#!/usr/bin/env node
require("../dist/cli/mf-train.cjs").run();
