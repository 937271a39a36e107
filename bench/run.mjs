// Runs nftnl beside nft and libnftnl, and prints medians and ratios as Markdown.
// usage: npm run bench -- [--rounds N] [rules] [prefixes] [addresses] [codec] [start] [growth]
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { cpus, release, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { cli, root } from "../scripts/support.mjs";
import { inNamespace, measure, median, output, race } from "./measure.mjs";
import { WORKLOADS } from "./workloads.mjs";

const SIZES = { rules: 100_000, prefixes: 200_000, addresses: 1_000_000 };
const { values, positionals } = parseArgs({
  options: { rounds: { type: "string", default: "5" } },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
const wanted = (part) => positionals.length === 0 || positionals.includes(part);
const folder = mkdtempSync(join(tmpdir(), "nftnl-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));

const node = process.execPath;
const nftnl = (...args) => [node, cli, ...args];
const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);
const time = (seconds) =>
  seconds >= 0.1
    ? `${seconds.toFixed(2)} s`
    : seconds >= 1e-3
      ? `${(seconds * 1e3).toFixed(1)} ms`
      : `${Math.round(seconds * 1e6)} µs`;
const both = ({ seconds, megabytes }) => time(seconds) + (megabytes ? `, ${Math.round(megabytes)} MB` : "");
const ratio = (value, target) =>
  target ? `${value.toPrecision(2)}x (${target}x)${value > target ? " MISSED" : ""}` : "";

function heading(...cells) {
  console.log();
  row(...cells);
  row(...cells.map(() => "---"));
}

/** Writes a workload in nft's syntax, in its JSON, and as our export. */
async function prepare(name, size = SIZES[name]) {
  const [text, theirs, ours] = ["nft", "nft.json", "json"].map((extension) =>
    join(folder, `${name}-${size}.${extension}`),
  );
  if (existsSync(text)) return { text, theirs, ours };
  writeFileSync(text, WORKLOADS[name](size));
  await inNamespace((enter) => {
    measure(enter, ["nft", "-f", text]);
    measure(enter, ["nft", "-j", "list", "ruleset"], theirs);
    measure(enter, nftnl("export", "json"), ours);
  });
  return { text, theirs, ours };
}

/** Our result comes last. It is set against the best time and the least memory of the others. */
function compare(work, results, timeTarget, memoryTarget) {
  const ours = results.pop();
  const best = {
    seconds: Math.min(...results.map((each) => each.seconds)),
    megabytes: Math.min(...results.map((each) => each.megabytes)),
  };
  row(
    work,
    both(best),
    both(ours),
    ratio(ours.seconds / best.seconds, timeTarget),
    ratio(ours.megabytes / best.megabytes, memoryTarget),
  );
}

async function wholeProcess(name, importTargets, exportTargets) {
  const { text, theirs, ours } = await prepare(name);
  const what = `${SIZES[name].toLocaleString("en")} ${name}`;
  const imports = [["nft", "-f", text], ["nft", "-j", "-f", theirs], nftnl("import", ours)];
  compare(
    `Import ${what}`,
    await race(
      rounds,
      imports.map((command) => () => inNamespace((enter) => measure(enter, command))),
    ),
    ...importTargets,
  );
  if (!exportTargets) return;
  await inNamespace(async (enter) => {
    measure(enter, nftnl("import", ours));
    const exports = [["nft", "list", "ruleset"], ["nft", "-j", "list", "ruleset"], nftnl("export", "json")];
    compare(
      `Export ${what}`,
      await race(
        rounds,
        exports.map((command) => () => measure(enter, command, join(folder, "out"))),
      ),
      ...exportTargets,
    );
    if (name !== "prefixes") return;
    const theirAdd = (round) =>
      measure(enter, ["nft", `add element inet load blocked { 240.0.${round}.0/24 }`]);
    const ourAdd = (round) =>
      measure(enter, nftnl("elements", "add", "inet", "load", "blocked", `240.1.${round}.0/24`));
    compare("Add one prefix to those", await race(rounds, [theirAdd, ourAdd]), 0.1);
  });
}

function ban() {
  return inNamespace((enter) => {
    output([...enter, "nft", "add table inet load; add set inet load blocked { type ipv4_addr; }"]);
    // Started from Node, as a program that shells out would, and from inside the namespace.
    const script = `const times = []; for (let i = 0; i < 101; i++) { const start = performance.now();
      require("child_process").execFileSync("nft", ["add element inet load blocked { 241.0.0." + i + " }"]);
      times.push(performance.now() - start); } console.log(times.sort((a, b) => a - b)[50] / 1000)`;
    const results = [["-e", script], [join(root, "bench/ban.mjs")]].map((args) => ({
      seconds: Number(output([...enter, node, ...args])),
    }));
    compare("Ban one address from a running program", results, 0.02);
  });
}

async function codec() {
  const { ours } = await prepare("rules");
  const [batch, driver, rules] = ["rules.bin", "libnftnl", "only-rules.json"].map((name) =>
    join(folder, name),
  );
  writeFileSync(rules, readFileSync(ours, "utf8").replace(/^\{"(table|chain)".*\n/gm, ""));
  output(nftnl("convert", rules, "--to", "netlink", "-o", batch));
  output(["cc", "-O2", "-o", driver, join(root, "bench/libnftnl.c"), "-lnftnl", "-lmnl"]);
  heading("Codec, 100,000 rules", "libnftnl", "nftnl", "Time (target)");
  for (const [how, atOnce] of Object.entries({ "100 at a time": 100, "all at once": SIZES.rules })) {
    const warm = (command) =>
      output([...command, batch, String(rounds + 2), String(atOnce)])
        .trim()
        .split("\n")
        .slice(2);
    const [c, js] = [[driver], [node, join(root, "bench/codec.mjs")]].map(warm);
    for (const [i, [work, target]] of Object.entries({ Parse: 1.5, Build: 2, Print: 1.5 }).entries()) {
      const [theirs, own] = [c, js].map((lines) => median(lines.map((line) => Number(line.split(" ")[i]))));
      row(`${work}, ${how}`, time(theirs), time(own), ratio(own / theirs, target));
    }
  }
}

const startUp = () =>
  race(
    21,
    [[node, "-e", ""], nftnl("plugins")].map((command) => () => measure([], command)),
  );

async function growth() {
  const [, idle] = await startUp();
  heading("Growth from a tenth of the size", "A tenth", "Full size", "Time", "Memory");
  for (const name of Object.keys(SIZES)) {
    const sides = [];
    for (const size of [SIZES[name] / 10, SIZES[name]]) {
      const { ours } = await prepare(name, size);
      const text = readFileSync(ours, "utf8");
      writeFileSync(`${ours}.line`, text.replaceAll("\n", ""));
      writeFileSync(`${ours}.pretty`, JSON.stringify(JSON.parse(text), null, 2));
      output(nftnl("convert", ours, "--to", "xml", "-o", `${ours}.xml`));
      sides.push({
        validate: ["validate", ours],
        "validate, one line": ["validate", `${ours}.line`],
        "validate, pretty-printed": ["validate", `${ours}.pretty`],
        "validate, XML": ["validate", `${ours}.xml`],
        "convert to XML": ["convert", ours, "--to", "xml", "-o", join(folder, "out")],
        diff: ["diff", ours, `${ours}.line`],
      });
    }
    for (const work of Object.keys(sides[0])) {
      const [small, large] = await race(
        Math.min(rounds, 3),
        sides.map((side) => () => measure([], nftnl(...side[work]))),
      );
      const factor = (key) => `${((large[key] - idle[key]) / (small[key] - idle[key])).toFixed(1)}x`;
      row(`${name}: ${work}`, both(small), both(large), factor("seconds"), factor("megabytes"));
    }
  }
}

const lacking = [
  ["unshare", "-n", "true"],
  ["nft", "--version"],
  ["/usr/bin/time", "true"],
  ["cc", "--version"],
].filter(([command, ...args]) => spawnSync(command, args).status !== 0);
if (lacking.length > 0 || !existsSync("/usr/include/libnftnl/rule.h")) {
  console.error("The benchmark needs root and: apt-get install nftables time gcc libnftnl-dev libmnl-dev");
  process.exit(1);
}
console.log(
  `${cpus().length} x ${cpus()[0].model}, Linux ${release()}, Node ${process.version}, ${output(["nft", "--version"]).trim()}; medians of ${rounds}`,
);
if (Object.keys(SIZES).some(wanted)) heading("Work", "nft", "nftnl", "Time (target)", "Memory (target)");
if (wanted("rules")) await wholeProcess("rules", [0.6, 0.6], [0.25, 0.6]);
if (wanted("prefixes")) await wholeProcess("prefixes", [0.6, 1], [0.8, 0.6]);
if (wanted("addresses")) {
  await wholeProcess("addresses", [0.8, 0.6]);
  await ban();
}
if (wanted("codec")) await codec();
if (wanted("start")) {
  const [bare, ours] = await startUp();
  const extra = ours.seconds - bare.seconds;
  console.log(
    `\nThe command line starts ${time(extra)} after bare Node's ${time(bare.seconds)} (target 80 ms)${extra > 0.08 ? " MISSED" : ""}.`,
  );
}
if (wanted("growth")) await growth();
