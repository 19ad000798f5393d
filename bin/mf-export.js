#!/usr/bin/env node
require("../dist/cli/mf-export.cjs").run();
