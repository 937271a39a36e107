import type { Expression } from "@nftnl/core";
import { type Context, ETHER_TYPES, registerAt, step } from "./context.js";
import type { RulePlugin } from "./plugins.js";
import { mistake } from "./values.js";

const PROTOCOLS = { icmp: 1, tcp: 6, udp: 17, icmpv6: 58 } as const;

/** Adds the match that a field depends on. Fields ask before they take registers of their own. */
function guard(
  context: Context,
  load: (dreg: number) => Expression<RulePlugin>,
  type: string,
  value: string,
): void {
  context.run(
    step(() => {
      const register = registerAt(context.take(4));
      context.emit(load(register));
      context.emit({ type: "cmp", sreg: register, op: "eq", data: { type, value } });
    }),
  );
}

const meta = (key: "iiftype" | "nfproto" | "protocol" | "l4proto") => (dreg: number) =>
  ({ type: "meta", key, dreg }) as const;
const linkType = (offset: number) => (dreg: number) =>
  ({ type: "payload", base: "link", offset, len: 2, dreg }) as const;

/** Makes sure that the packet has an Ethernet header. */
export function needEther(context: Context): void {
  if (context.family !== "bridge" && !context.matched.has("ether"))
    guard(context, meta("iiftype"), "iface_type", "ether");
  context.matched.add("ether");
}

/** Makes sure that the packet has a VLAN tag. */
export function needVlan(context: Context, label: string): void {
  if (context.family !== "bridge" && context.family !== "netdev") {
    throw mistake(
      "contradiction",
      `${label} needs the bridge or netdev family: the ${context.family} family sees no VLAN tags`,
    );
  }
  if (context.matched.has("untagged"))
    throw mistake("contradiction", `${label} contradicts the ether type, so the rule could never match`);
  needEther(context);
  if (!context.matched.has("vlan")) guard(context, linkType(12), "ether_type", "vlan");
  context.matched.add("vlan");
}

/** Makes sure that the packet is IPv4 or IPv6, in the way that the table's family can tell. */
export function needNetwork(context: Context, name: "ip" | "ip6", label: string): void {
  const known = context.possible("network")?.length === 1;
  context.restrict("network", [ETHER_TYPES[name]], label);
  if (known) return;
  if (context.family === "inet") guard(context, meta("nfproto"), "nf_proto", name === "ip" ? "ipv4" : "ipv6");
  else guard(context, context.matched.has("vlan") ? linkType(16) : meta("protocol"), "ether_type", name);
}

/** Makes sure of the transport protocol. */
export function needTransport(context: Context, name: keyof typeof PROTOCOLS, label: string): void {
  if (context.family === "arp")
    throw mistake("contradiction", `${label} contradicts the arp family, so the rule could never match`);
  if (name === "icmp" || name === "icmpv6") needNetwork(context, name === "icmp" ? "ip" : "ip6", label);
  const known = context.possible("transport")?.length === 1;
  context.restrict("transport", [PROTOCOLS[name]], label);
  if (!known) guard(context, meta("l4proto"), "inet_proto", name);
}

/** Throws unless the rule has already chosen protocols that have ports. */
export function expectPorts(context: Context, label: string): void {
  if (context.matched.has("keyed by protocol")) return;
  if (context.possible("transport")?.every((protocol) => [6, 17, 33, 132, 136].includes(protocol))) return;
  throw mistake(
    "missing-protocol",
    `${label} needs a protocol with ports; match one first, as meta.l4proto.in("tcp", "udp") does`,
  );
}
