#!/usr/bin/env node
require("../dist/cli/mf-compare.cjs").run();
