import { expectPorts, needTransport } from "../protocols.js";
import { header } from "./header.js";

const segment = header("tcp", "transport", (context, label) => needTransport(context, "tcp", label));
const datagram = header("udp", "transport", (context, label) => needTransport(context, "udp", label));
const either = header("th", "transport", expectPorts);

/** The TCP header. */
export const tcp = {
  sport: segment("sport", 0, "inet_service"),
  dport: segment("dport", 2, "inet_service"),
  sequence: segment("sequence", 4, "integer", { len: 4 }),
  ackseq: segment("ackseq", 8, "integer", { len: 4 }),
  /** `flags.mask("syn,ack").eq("syn")` matches the first packet of a handshake. */
  flags: segment("flags", 13, "tcp_flag"),
  window: segment("window", 14, "integer", { len: 2 }),
} as const;

/** The UDP header. */
export const udp = {
  sport: datagram("sport", 0, "inet_service"),
  dport: datagram("dport", 2, "inet_service"),
  length: datagram("length", 4, "integer", { len: 2 }),
} as const;

/** The ports of whichever protocol the rule has matched, or is concatenated with. */
export const th = {
  sport: either("sport", 0, "inet_service"),
  dport: either("dport", 2, "inet_service"),
} as const;
