import { ETHER_TYPES } from "../context.js";
import type { Field } from "../field.js";
import { needEther, needVlan } from "../protocols.js";
import { mistake } from "../values.js";
import { header, selects } from "./header.js";

const TAGS = [ETHER_TYPES.vlan, 0x88a8];
const ethernet = header("ether", "link", needEther);
const tag = header("vlan", "link", needVlan);

/** An Ethernet type names the network protocol, unless it announces a VLAN tag. */
const learnEtherType: Field["learn"] = (context, values, negated, label) => {
  const tagged = values.filter((value) => TAGS.includes(value)).length;
  if (negated) return;
  if (tagged === 0 && context.matched.has("vlan"))
    throw mistake("contradiction", `${label} contradicts the VLAN tag; match vlan.type instead`);
  if (tagged === values.length) context.matched.add("vlan");
  else if (tagged === 0) {
    context.matched.add("untagged");
    context.restrict("network", values, label);
  }
};

/** The Ethernet header. */
export const ether = {
  daddr: ethernet("daddr", 0, "ether_addr"),
  saddr: ethernet("saddr", 6, "ether_addr"),
  type: ethernet("type", 12, "ether_type", { learn: learnEtherType }),
} as const;

/** The first VLAN tag, in the bridge and netdev families. */
export const vlan = {
  id: tag("id", 14, "integer", { len: 2, bits: [12, 0] }),
  pcp: tag("pcp", 14, "integer", { len: 1, bits: [3, 5] }),
  dei: tag("dei", 14, "integer", { len: 1, bits: [1, 4] }),
  type: tag("type", 16, "ether_type", selects("network")),
} as const;
