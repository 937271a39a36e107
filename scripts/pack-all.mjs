// Writes every package's tarball to the folder that is given.
import { mkdirSync } from "node:fs";
import { resolve } from "node:path";
import { runPnpm, workspacePackages } from "./support.mjs";

if (process.argv.length !== 3) {
  console.error("usage: npm run pack:all -- DIR");
  process.exit(2);
}
// npm runs scripts from the checkout's top, and says where it was called from.
const folder = resolve(process.env.INIT_CWD ?? ".", process.argv[2]);
mkdirSync(folder, { recursive: true });
runPnpm(["--filter", "./packages/*", "pack", "--pack-destination", folder], {
  stdio: ["ignore", "ignore", "inherit"],
});
console.log(`${workspacePackages().length} tarballs are in ${folder}`);
