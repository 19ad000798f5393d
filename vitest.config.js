import { defineConfig } from "vitest/config";

/** Those that wait on servers and timeouts, or cover many combinations. `npm run test:slow` runs them. */
const SLOW = "test/**/*.slow.test.ts";

export default defineConfig(({ mode }) => ({
  // Worker threads load compiled JavaScript, so tests import the same build that users get, untransformed.
  test: {
    include: [mode === "slow" ? SLOW : "test/**/*.test.ts"],
    exclude: mode === "slow" ? [] : [SLOW],
    testTimeout: 120_000,
    maxWorkers: "100%",
    server: { deps: { external: [/\/dist\//] } },
  },
}));
