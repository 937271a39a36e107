import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** The checkout's top folder. */
export const root = fileURLToPath(new URL("..", import.meta.url));

/** The bundled command line. */
export const cli = join(root, "packages/cli/dist/nftnl.js");

const PNPM = "pnpm@10.34.9";

/** Reads a JSON file. */
export function readJson(...path) {
  return JSON.parse(readFileSync(join(...path), "utf8"));
}

/** Every package of the workspace, with its folder and manifest. */
export function workspacePackages() {
  return readdirSync(join(root, "packages")).map((name) => {
    const folder = join(root, "packages", name);
    return { name, folder, manifest: readJson(folder, "package.json") };
  });
}

/** Runs a command in the checkout, and exits as it did if it fails. */
export function run(command, args, options = {}) {
  const shell = process.platform === "win32" && command !== process.execPath;
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: "inherit", shell, ...options });
  if (error) console.error(`cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

/** The script behind an installed package's command. */
export function toolPath(name, command) {
  const { bin } = readJson(root, "node_modules", name, "package.json");
  return join(root, "node_modules", name, typeof bin === "string" ? bin : bin[command]);
}

/** Runs an installed package's command. */
export function runTool(name, command, args, options) {
  run(process.execPath, [toolPath(name, command), ...args], options);
}

/** Runs the pinned pnpm through npx, so that Node and npm are all that a machine needs. */
export function runPnpm(args, options) {
  // npm passes its own flags down, and `npm install --global` must not make this install global too.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_config_(global|prefix|location|dry_run)$/i.test(name),
    ),
  );
  run("npx", ["--yes", PNPM, ...args], { env, ...options });
}

/** The arguments with which `unshare` makes a new network namespace here, or undefined if it cannot. */
export function unshareFlags() {
  const candidates = process.getuid?.() === 0 ? ["-n", "-Urn"] : ["-Urn"];
  return candidates.find((flags) => spawnSync("unshare", [flags, "true"]).status === 0);
}
