import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { publint } from "publint";
import { afterAll, beforeAll, expect, test } from "vitest";
import { execute, namespace, root, testWith } from "#support";
import { toolPath, workspacePackages } from "../../scripts/support.mjs";

// These install from the package registry, so unlike the other tests they do not run inside a namespace.
// What they then do with the kernel does.

const folder = mkdtempSync(join(tmpdir(), "nftnl-install-"));
const tarball = (name) =>
  join(folder, "packed", `nftnl-${name}-${workspacePackages()[0].manifest.version}.tgz`);
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle)|npm_config_local_prefix|NODE_|VITEST)/.test(name),
  ),
);

function must(cwd, command, ...args) {
  const { status, stdout, stderr } = execute(command, args, { cwd, env });
  if (status !== 0) throw new Error(`${command} ${args.join(" ").slice(0, 200)}:\n${stdout}${stderr}`);
  return stdout;
}

function project(name, ...specifiers) {
  const path = join(folder, name);
  mkdirSync(path);
  writeFileSync(join(path, "package.json"), '{"type":"module"}');
  must(path, "npm", "install", "--no-audit", "--no-fund", ...specifiers);
  return path;
}

const evaluate = (cwd, source) => must(cwd, process.execPath, "--input-type=module", "-e", source);

async function expectWorkingCommand(path) {
  const host = await namespace();
  const nftnl = (...args) => host.run(join(path, "node_modules/.bin/nftnl"), args, { cwd: path, env });
  expect(nftnl("import", `${root}examples/firewall.json`)).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(nftnl("export").stdout).toContain('"192.0.2.128/25"');
  return nftnl;
}

beforeAll(() => void must(root, process.execPath, "scripts/pack-all.mjs", join(folder, "packed")));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

testWith("kernel")("all the tarballs give a working nftnl, which takes the example plugin", async () => {
  const plugin = must(folder, "npm", "pack", `${root}examples/plugin-fullcone`).trim();
  const path = project("all", ...workspacePackages().map(({ name }) => tarball(name)), join(folder, plugin));
  const nftnl = await expectWorkingCommand(path);
  expect(
    nftnl("--plugin", "nftnl-plugin-fullcone", "list", `${root}examples/plugin-fullcone/router.json`).stdout,
  ).toContain("[ fullcone proto_min reg 1 flags 0x2 ]");
  const host = await namespace();
  for (const { name, folder: source } of workspacePackages()) {
    const [, sample = ""] = /```[jt]s\n(.*?)```/s.exec(readFileSync(`${source}/README.md`, "utf8")) ?? [];
    expect([
      name,
      host.run(process.execPath, ["--input-type=module", "-e", sample], { cwd: path }).stderr,
    ]).toEqual([name, ""]);
  }
});

test("core and two plugins build, parse and print a rule with nothing else present", () => {
  const path = project("minimal", ...["core", "expr-payload", "expr-cmp"].map(tarball));
  expect(readdirSync(join(path, "node_modules/@nftnl"))).toEqual(["core", "expr-cmp", "expr-payload"]);
  expect(readdirSync(join(path, "node_modules"))).not.toContain("koffi");
  const [, sample] = /```ts\n(.*?)```/s.exec(readFileSync(`${root}packages/core/README.md`, "utf8"));
  expect(evaluate(path, sample)).toBe(
    "add rule ip filter input\n  [ payload load 4b @ network header + 12 => reg 1 ]\n  [ cmp eq reg 1 0xc0000201 ]\n\n",
  );
});

testWith("kernel")("an install from git gives the command, and the library with its types", async () => {
  const path = project("git", `git+file://${root}`, "@types/node@20");
  await expectWorkingCommand(path);
  expect(
    evaluate(
      path,
      'import { allPlugins } from "nftnl"; import { tcp } from "nftnl/rules"; console.log(allPlugins.length > 50, typeof tcp.dport.eq)',
    ),
  ).toBe("true function\n");
  cpSync(`${root}test/types`, join(path, "types"), { recursive: true });
  expect(must(path, process.execPath, toolPath("typescript", "tsc"), "-p", "types")).toBe("");
});

test("every tarball has its licence and is clean under publint and attw", async () => {
  for (const { name, manifest } of workspacePackages()) {
    expect(must(folder, "tar", "tf", tarball(name))).toMatch(/^package\/LICENSE$/m);
    const { messages } = await publint({
      pack: { tarball: new Uint8Array(readFileSync(tarball(name))).buffer },
      strict: true,
      level: "warning",
    });
    expect([name, messages]).toEqual([name, []]);
    if (manifest.exports)
      must(
        folder,
        process.execPath,
        toolPath("@arethetypeswrong/cli", "attw"),
        tarball(name),
        "--profile",
        "esm-only",
        "--no-definitely-typed",
      );
  }
});

test("changeset version moves every package to one new version", () => {
  const copy = join(folder, "versioned");
  must(folder, "git", "clone", "-q", root, copy);
  symlinkSync(`${root}node_modules`, join(copy, "node_modules"));
  writeFileSync(join(copy, ".changeset/test.md"), '---\n"@nftnl/core": minor\n---\n\nSomething new.\n');
  must(copy, process.execPath, toolPath("@changesets/cli", "changeset"), "version");
  const [major, minor] = workspacePackages()[0].manifest.version.split(".").map(Number);
  const versions = workspacePackages().map(
    ({ name }) => JSON.parse(readFileSync(join(copy, "packages", name, "package.json"), "utf8")).version,
  );
  expect([...new Set(versions)]).toEqual([`${major}.${minor + 1}.0`]);
});
