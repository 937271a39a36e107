// Times our codec as libnftnl.c times theirs, with every rule kept in memory, and prints the same lines.
import { readFileSync } from "node:fs";
import { allPlugins, createRegistry } from "nftnl";

const input = readFileSync(process.argv[2]);
const registry = createRegistry(allPlugins);

function timed(work) {
  globalThis.gc();
  const start = performance.now();
  return [work(), (performance.now() - start) / 1000];
}

for (let round = Number(process.argv[3]); round > 0; round--) {
  const [document, parse] = timed(() => registry.parse(input));
  const [, build] = timed(() => registry.build(document));
  // Reading the end makes the engine finish joining the text.
  const [, print] = timed(() => registry.snprintf(document).at(-1));
  console.log(parse, build, print);
}
