#!/usr/bin/env node
require("../dist/cli/mf-predict.cjs").run();
