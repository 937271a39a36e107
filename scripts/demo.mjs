// Shows the main job: imports an example in a throw-away namespace, exports it, and restores that in another.

import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { cli, root, run, unshareFlags } from "./support.mjs";

const example = "examples/firewall.json";
const folder = mkdtempSync(join(tmpdir(), "nftnl-"));
const backup = join(folder, "backup.json");
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));

/** Runs shell lines, where `nftnl` is our command, in one new network namespace. */
function inNamespace(flags, lines) {
  const script = `set -e; nftnl() { echo "\\$ nftnl $*"; "$NODE" "$CLI" "$@"; }; ${lines.join("; ")}`;
  run("unshare", [flags, "sh", "-c", script], {
    env: { ...process.env, NODE: process.execPath, CLI: cli, BACKUP: backup },
  });
}

function nftnl(...args) {
  console.log(`$ nftnl ${args.join(" ")}`);
  run(process.execPath, [cli, ...args]);
}

const flags = unshareFlags();
const probe =
  flags && spawnSync("unshare", [flags, process.execPath, cli, "list"], { cwd: root, encoding: "utf8" });
if (probe?.status === 0) {
  console.log("In a throw-away network namespace, so this machine's firewall is not touched:\n");
  inNamespace(flags, [
    `nftnl import ${example}`,
    'nftnl export json -o "$BACKUP"',
    "nftnl list",
    `nftnl diff ${example} "$BACKUP"`,
  ]);
  console.log("\nIn a second one, as on another host:\n");
  inNamespace(flags, ['nftnl import "$BACKUP"', `nftnl diff --all ${example}`]);
  const entries = JSON.parse(readFileSync(backup, "utf8")).nftables.length;
  console.log(
    `\nNo differences: the example, its export of ${entries} entries and the restored firewall agree.`,
  );
} else {
  const reason = probe
    ? probe.stderr.trim()
    : "this system cannot make a network namespace (that takes Linux, and user namespaces or root)";
  console.log(`The kernel is left out: ${reason}.\nConverting the example offline instead:\n`);
  nftnl("convert", example, "--to", "netlink", "-o", join(folder, "batch.bin"));
  nftnl("convert", join(folder, "batch.bin"), "--to", "json", "-o", backup);
  nftnl("list", example);
  nftnl("diff", example, backup);
  console.log("\nNo differences: the example and its round trip through netlink agree.");
}
