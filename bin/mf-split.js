#!/usr/bin/env node
require("../dist/cli/mf-split.cjs").run();
