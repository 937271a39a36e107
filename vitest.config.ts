import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const packages = fileURLToPath(new URL("packages", import.meta.url));

export default defineConfig({
  oxc: { decorator: { legacy: true } },
  resolve: {
    alias: [
      { find: /^@nftnl\/([\w-]+)\/(\w+)$/, replacement: `${packages}/$1/src/$2.ts` },
      { find: /^@nftnl\/([\w-]+)$/, replacement: `${packages}/$1/src/index.ts` },
      { find: "#support", replacement: fileURLToPath(new URL("test/support/index.ts", import.meta.url)) },
    ],
  },
  test: {
    include: ["packages/*/test/**/*.test.ts", "examples/**/test/*.test.ts", "test/**/*.test.ts"],
    isolate: false,
    testTimeout: 180_000,
  },
});
