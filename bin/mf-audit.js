#!/usr/bin/env node
require("../dist/cli/mf-audit.cjs").run();
