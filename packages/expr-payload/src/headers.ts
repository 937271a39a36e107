import type { Flow, RegisterType } from "@nftnl/core";

type HeaderField = Exclude<RegisterType, string> & { len: number };
/** The fields of a header that have a datatype, by offset. */
type Header = Record<number, HeaderField | undefined>;

const field = (type: string, len: number, selects?: HeaderField["selects"]): HeaderField => ({
  type,
  len,
  byteorder: undefined,
  selects,
});
const [byte, short, long] = [1, 2, 4].map((len) => field("integer", len));
const ipv4 = field("ipv4_addr", 4);
const ipv6 = field("ipv6_addr", 16);
const mac = field("ether_addr", 6);
const port = field("inet_service", 2);
const etherType = field("ether_type", 2, "network");
const protocol = field("inet_proto", 1, "transport");

/** Behind each VLAN tag stands another Ethernet type. */
const LINK: Header = { 0: mac, 6: mac, 12: etherType, 16: etherType, 20: etherType };
const NETWORK: Record<string, Header> = {
  ip: { 2: short, 4: short, 8: byte, 9: protocol, 10: short, 12: ipv4, 16: ipv4 },
  ip6: { 4: short, 6: protocol, 7: byte, 8: ipv6, 24: ipv6 },
  arp: {
    0: short,
    2: field("ether_type", 2),
    4: byte,
    5: byte,
    6: field("arp_op", 2),
    8: mac,
    14: ipv4,
    18: mac,
    24: ipv4,
  },
};
const PORTS: Header = { 0: port, 2: port };
const icmp = (name: string): Header => ({
  0: field(`${name}_type`, 1),
  1: field(`${name}_code`, 1),
  2: short,
  4: short,
  6: short,
});
const TRANSPORT: Record<number, Header | undefined> = {
  1: icmp("icmp"),
  2: { 0: field("igmp_type", 1), 1: byte, 2: short, 4: ipv4 },
  6: { ...PORTS, 4: long, 8: long, 13: field("tcp_flag", 1), 14: short, 16: short, 18: short },
  17: { ...PORTS, 4: short, 6: short },
  33: PORTS,
  50: { 0: long, 4: long },
  51: { 0: field("inet_proto", 1), 1: byte, 4: long, 8: long },
  58: icmp("icmpv6"),
  132: { ...PORTS, 4: long, 8: long },
  136: { ...PORTS, 4: short, 6: short },
};

function headerAt(flow: Flow, base: string | number): Header | undefined {
  if (base === "network") return flow.network && NETWORK[flow.network];
  if (base === "transport") return flow.transport === undefined ? PORTS : TRANSPORT[flow.transport];
  return base === "link" ? LINK : undefined;
}

/** The datatype of some bytes of a header, given the protocols that the rule has matched so far. */
export function headerField(flow: Flow, base: string | number, offset: number, len: number): RegisterType {
  const known = headerAt(flow, base)?.[offset];
  return known && (len === known.len || (len < known.len && (known === ipv4 || known === ipv6)))
    ? known
    : "bytes";
}
