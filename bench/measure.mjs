import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync } from "node:fs";

/** The middle of some numbers. */
export function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

/** Runs `work` with a new network namespace, which it gets as the start of a command line. */
export async function inNamespace(work) {
  const holder = spawn("unshare", ["-n", "sh", "-c", "echo; exec cat"]);
  await once(holder.stdout, "data");
  try {
    return await work(["nsenter", `--net=/proc/${holder.pid}/ns/net`]);
  } finally {
    // Deleting the ruleset here keeps the kernel from doing it in the background of the next measurement.
    spawnSync("nsenter", [`--net=/proc/${holder.pid}/ns/net`, "nft", "flush ruleset"]);
    holder.kill();
    await once(holder, "exit");
  }
}

/** Runs a command, and returns its output. */
export function output([command, ...args]) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { encoding: "utf8" });
  if (status !== 0) throw new Error(`${command} ${args.join(" ")}: ${error?.message ?? stderr}`);
  return stdout;
}

/** The wall time in seconds and the peak memory in MB of one run. `enter` is a namespace, or empty for none. */
export function measure(enter, command, file = "/dev/null") {
  const [program, ...args] = [...enter, "/usr/bin/time", "-f", "%M", ...command];
  const fd = openSync(file, "w");
  const start = performance.now();
  const { status, stderr } = spawnSync(program, args, { stdio: ["ignore", fd, "pipe"], encoding: "utf8" });
  const seconds = (performance.now() - start) / 1000;
  closeSync(fd);
  if (status !== 0) throw new Error(`${command.join(" ")}: ${stderr}`);
  return { seconds, megabytes: Number(stderr.trim().split("\n").at(-1)) / 1024 };
}

/** Runs each contender in turn, several times over, and returns the medians of each. */
export async function race(rounds, contenders) {
  const runs = contenders.map(() => []);
  for (let round = 0; round < rounds; round++)
    for (const [i, run] of contenders.entries()) runs[i].push(await run(round));
  return runs.map((results) => ({
    seconds: median(results.map((each) => each.seconds)),
    megabytes: median(results.map((each) => each.megabytes)),
  }));
}
