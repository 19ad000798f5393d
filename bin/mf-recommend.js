#!/usr/bin/env node
require("../dist/cli/mf-recommend.cjs").run();
