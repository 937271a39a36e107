import type { Field } from "../field.js";
import { needNetwork } from "../protocols.js";
import { header } from "./header.js";

const field = header("ip6", "network", (context, label) => needNetwork(context, "ip6", label));
const EXTENSION_HEADERS = [0, 43, 44, 51, 60, 135];

/** Any protocol can follow an extension header, and a protocol that is not next can still come later. */
const learn: Field["learn"] = (context, values, negated, label) => {
  if (!negated && !values.some((value) => EXTENSION_HEADERS.includes(value)))
    context.restrict("transport", values, label);
};

/** The IPv6 header. */
export const ip6 = {
  saddr: field("saddr", 8, "ipv6_addr"),
  daddr: field("daddr", 24, "ipv6_addr"),
  /** The very next header. `meta.l4proto` looks past extension headers. */
  nexthdr: field("nexthdr", 6, "inet_proto", { learn }),
  dscp: field("dscp", 0, "dscp", { len: 2, bits: [6, 6] }),
  ecn: field("ecn", 1, "ecn", { bits: [2, 4] }),
  flowlabel: field("flowlabel", 1, "integer", { len: 3, bits: [20, 0] }),
  length: field("length", 4, "integer", { len: 2 }),
  hoplimit: field("hoplimit", 7, "integer", { len: 1 }),
} as const;
