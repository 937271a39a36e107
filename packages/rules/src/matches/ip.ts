import { needNetwork } from "../protocols.js";
import { header, selects } from "./header.js";

const field = header("ip", "network", (context, label) => needNetwork(context, "ip", label));

/** The IPv4 header. */
export const ip = {
  saddr: field("saddr", 12, "ipv4_addr"),
  daddr: field("daddr", 16, "ipv4_addr"),
  protocol: field("protocol", 9, "inet_proto", selects("transport")),
  hdrlength: field("hdrlength", 0, "integer", { len: 1, bits: [4, 0] }),
  dscp: field("dscp", 1, "dscp", { bits: [6, 2] }),
  ecn: field("ecn", 1, "ecn", { bits: [2, 0] }),
  length: field("length", 2, "integer", { len: 2 }),
  id: field("id", 4, "integer", { len: 2 }),
  fragOff: field("frag-off", 6, "integer", { len: 2 }),
  ttl: field("ttl", 8, "integer", { len: 1 }),
} as const;
