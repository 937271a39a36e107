// Large rulesets in nft's syntax. The same size always gives the same ruleset.

function seeded(seed) {
  return (below) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor((seed / 2 ** 32) * below);
  };
}

const dotted = (number) => [24, 16, 8, 0].map((shift) => (number >>> shift) & 255).join(".");

function distinct(count, lowest, limit, random) {
  const numbers = new Set();
  while (numbers.size < count) numbers.add(lowest + random(limit - lowest));
  return [...numbers];
}

function blocklist(flags, elements) {
  const set = `set blocked { type ipv4_addr; ${flags} elements = {\n${elements.join(",\n")}\n} }`;
  return `table inet load {\n${set}\nchain input { type filter hook input priority 0; ip saddr @blocked drop; }\n}\n`;
}

/** Each takes a size, and gives a ruleset. */
export const WORKLOADS = {
  /** Rules like those of a cluster's service proxy, ten to a chain. */
  rules(count) {
    const random = seeded(1);
    const rule = () =>
      `ip daddr ${dotted(random(2 ** 32))} tcp dport ${1 + random(65535)} ct state new counter meta mark set ${random(65536)} accept\n`;
    const chain = (_, i) => `chain service-${i} {\n${Array.from({ length: 10 }, rule).join("")}}\n`;
    return `table inet load {\n${Array.from({ length: count / 10 }, chain).join("")}}\n`;
  },
  prefixes(count) {
    const random = seeded(2);
    const blocks = distinct(count, 2 ** 14, 224 * 2 ** 14, random);
    return blocklist(
      "flags interval;",
      blocks.map((block) => `${dotted(block * 1024)}/${[23, 24, 28][random(3)]}`),
    );
  },
  addresses: (count) => blocklist("", distinct(count, 2 ** 24, 224 * 2 ** 24, seeded(3)).map(dotted)),
};
