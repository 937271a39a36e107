// Prints the median seconds that a running program takes to ban one address. Run it in a namespace with that set.
import { allPlugins, connect, createRegistry } from "nftnl";

const nft = await connect(createRegistry(allPlugins));
const times = [];
for (let i = 0; i < 5000; i++) {
  const start = performance.now();
  await nft
    .transaction()
    .addElements({ family: "inet", table: "load", name: "blocked" }, [`240.0.${i >> 8}.${i & 255}`])
    .commit();
  times.push(performance.now() - start);
}
console.log(times.sort((a, b) => a - b)[times.length / 2] / 1000);
await nft.close();
