import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const packages = fileURLToPath(new URL("packages", import.meta.url));

export default defineConfig(({ mode }) => ({
  oxc: { decorator: { legacy: true } },
  resolve: {
    alias: [
      { find: /^@nftnl\/([\w-]+)\/(\w+)$/, replacement: `${packages}/$1/src/$2.ts` },
      { find: /^@nftnl\/([\w-]+)$/, replacement: `${packages}/$1/src/index.ts` },
      { find: "#support", replacement: fileURLToPath(new URL("test/support/index.ts", import.meta.url)) },
    ],
  },
  test: {
    include:
      mode === "packaging"
        ? ["test/packaging/*.test.ts"]
        : ["packages/*/test/*.test.ts", "examples/*/test/*.test.ts", "test/*.test.ts"],
    isolate: false,
    testTimeout: 900_000,
    hookTimeout: 900_000,
  },
}));
