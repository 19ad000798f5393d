import { defineConfig } from "vitest/config";

export default defineConfig({
  // Worker threads load compiled JavaScript, so tests import the same build that users get, untransformed.
  test: {
    include: ["test/**/*.test.ts"],
    testTimeout: 60_000,
    maxWorkers: "100%",
    server: { deps: { external: [/\/dist\//] } },
  },
});
