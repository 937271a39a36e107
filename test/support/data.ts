import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { allPlugins } from "@nftnl/all";
import { createRegistry } from "@nftnl/core";
import { onTestFinished } from "vitest";

// Tests compare what child processes print, which this would colour.
delete process.env.FORCE_COLOR;

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const CLI = join(root, "packages/cli/dist/nftnl.js");
export const registry = createRegistry(allPlugins);

/** A folder that lasts as long as the test, and a way to put files in it. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "nftnl-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return (name, content?) => {
    const path = join(folder, name);
    if (content !== undefined)
      writeFileSync(
        path,
        typeof content === "string" || content instanceof Uint8Array
          ? content
          : JSON.stringify(content, null, 1),
      );
    return path;
  };
}

export function execute(command, args, options = {}) {
  const { status, stdout, stderr } = spawnSync(command, args, {
    encoding: "utf8",
    maxBuffer: 1 << 30,
    ...options,
  });
  return { status, stdout, stderr };
}

/** The command line, for commands that only read files. */
export function offline(args, options?) {
  if (
    !/^(convert|validate|plugins|schema|--plugin|--help|help)$/.test(args[0]) &&
    !(args[0] === "list" && args[1]) &&
    !(args[0] === "diff" && args[2])
  ) {
    throw new Error(`${args[0]} may reach the kernel, so it belongs in a namespace`);
  }
  return execute(process.execPath, [CLI, ...args], options);
}

export const hex = (bytes) => Buffer.from(bytes).toString("hex");
export const unhex = (text) => new Uint8Array(Buffer.from(text.replace(/\s/g, ""), "hex"));
export const document = (...nftables) => ({ version: 1, nftables });

// Entries of the table `ip t`.
export const table = (fields = {}) => ({ table: { family: "ip", name: "t", ...fields } });
export const chain = (name = "c", fields = {}) => ({ chain: { family: "ip", table: "t", name, ...fields } });
export const set = (fields = {}) => ({
  set: { family: "ip", table: "t", name: "s", key_type: "ipv4_addr", ...fields },
});
export const ruleIn = (name, ...expr) => ({ rule: { family: "ip", table: "t", chain: name, expr } });
export const rule = (...expr) => ruleIn("c", ...expr);
export const verdict = (name, target?) => ({
  type: "immediate",
  dreg: 0,
  data: { type: "verdict", verdict: name, ...(target && { chain: target }) },
});
export const saddr = { type: "payload", base: "network", offset: 12, len: 4, dreg: 1 };
export const cmp = (type, value, more = {}) => ({
  type: "cmp",
  sreg: 1,
  op: "eq",
  data: { type, value, ...more },
});

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** What a call throws or rejects with. */
export async function thrown(call) {
  try {
    await (typeof call === "function" ? call() : call);
  } catch (error) {
    return error;
  }
  throw new Error("expected an error");
}
