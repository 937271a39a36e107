// Compiles every package, which also checks its types, bundles the command line, and assembles the root package.
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { assemble } from "./assemble.mjs";
import { root, runTool } from "./support.mjs";

runTool("typescript", "tsc", ["-b"]);
// On its own and afterwards, as a third party would build it.
runTool("typescript", "tsc", ["-b", "examples/plugin-fullcone"]);

const cli = join(root, "packages/cli");
const outfile = join(cli, "dist/nftnl.js");
await build({
  entryPoints: [join(cli, "src/nftnl.ts")],
  outfile,
  bundle: true,
  platform: "node",
  // Node starts one minified CommonJS file soonest.
  format: "cjs",
  minify: true,
  target: "node20",
  external: ["koffi"],
  // jsonc-parser's main file loads its parts in a way that no bundler can follow.
  mainFields: ["module", "main"],
  define: {
    NFTNL_VERSION: JSON.stringify(JSON.parse(readFileSync(join(cli, "package.json"), "utf8")).version),
  },
  logLevel: "warning",
});
chmodSync(outfile, 0o755);
writeFileSync(join(cli, "dist/package.json"), '{ "type": "commonjs" }\n');

assemble();
