// Times our codec as libnftnl.c times theirs, so many rules at a time, and prints the same lines.
import { readFileSync } from "node:fs";
import { allPlugins, createRegistry } from "nftnl";

const [file, rounds, atOnce] = process.argv.slice(2);
const registry = createRegistry(allPlugins);
// Without the messages that begin and end the batch.
const input = readFileSync(file).subarray(20, -20);

const slices = [];
for (let at = 0; at < input.length; ) {
  const start = at;
  for (let count = 0; count < Number(atOnce) && at < input.length; count++) at += input.readUInt32LE(at);
  slices.push(input.subarray(start, at));
}

for (let round = Number(rounds); round > 0; round--) {
  const seconds = [0, 0, 0];
  const timed = (step, work) => {
    const start = performance.now();
    const result = work();
    seconds[step] += (performance.now() - start) / 1000;
    return result;
  };
  for (const slice of slices) {
    const document = timed(0, () => registry.parse(slice));
    timed(1, () => registry.build(document));
    // Reading the end makes the engine finish joining the text.
    timed(2, () => registry.snprintf(document).at(-1));
  }
  console.log(...seconds);
}
