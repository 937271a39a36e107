// Installs the workspace unless it is up to date, and builds it.
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, run, runPnpm } from "./support.mjs";

const modules = join(root, "node_modules");
const stamp = join(modules, ".installed-lock.yaml");
const lock = readFileSync(join(root, "pnpm-lock.yaml"), "utf8");

if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== lock) {
  // An install from git has npm fill this folder first, in a layout that pnpm cannot take over.
  if (!existsSync(join(modules, ".modules.yaml"))) rmSync(modules, { recursive: true, force: true });
  // Nothing here needs an install script, and the root's would start this one again.
  runPnpm(
    [
      "install",
      "--frozen-lockfile",
      "--ignore-scripts",
      "--prod=false",
      "--config.confirmModulesPurge=false",
    ],
    { stdio: ["ignore", 2, 2] },
  );
  writeFileSync(stamp, lock);
}
run(process.execPath, [join(root, "scripts/build.mjs")], { stdio: ["ignore", 2, 2] });
