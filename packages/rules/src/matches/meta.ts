import type { Meta } from "@nftnl/expr-meta";
import { ETHER_TYPES } from "../context.js";
import type { Field } from "../field.js";
import { selector, settable } from "../selector.js";
import type { TypeName } from "../values.js";
import { selects } from "./header.js";

const HOST_U32 = { len: 4, byteorder: "host" } as const;
const BY_NFPROTO: Record<number, number> = { 2: ETHER_TYPES.ip, 10: ETHER_TYPES.ip6, 3: ETHER_TYPES.arp };

function field<T extends TypeName>(key: Meta["key"], type: T, more: Partial<Field> = {}) {
  return {
    label: `meta ${key}`,
    load: (dreg: number) => ({ type: "meta", key, dreg }) as const,
    ...more,
    store: (sreg: number) => ({ type: "meta", key, sreg }) as const,
    type,
  };
}

const learnFamily: Field["learn"] = (context, values, negated, label) =>
  selects("network").learn?.(
    context,
    values.map((value) => BY_NFPROTO[value] ?? -1),
    negated,
    label,
  );

/** What the kernel knows about a packet, beside its bytes. */
export const meta = {
  /** Interface names may end in `*`. */
  iifname: selector(field("iifname", "ifname")),
  oifname: selector(field("oifname", "ifname")),
  iif: selector(field("iif", "iface_index")),
  oif: selector(field("oif", "iface_index")),
  iiftype: selector(field("iiftype", "iface_type")),
  oiftype: selector(field("oiftype", "iface_type")),
  iifgroup: selector(field("iifgroup", "devgroup")),
  oifgroup: selector(field("oifgroup", "devgroup")),
  nfproto: selector(field("nfproto", "nf_proto", { learn: learnFamily })),
  protocol: selector(field("protocol", "ether_type", selects("network"))),
  l4proto: selector(field("l4proto", "inet_proto", selects("transport"))),
  length: selector(field("len", "integer", HOST_U32)),
  skuid: selector(field("skuid", "uid")),
  skgid: selector(field("skgid", "gid")),
  cpu: selector(field("cpu", "integer", HOST_U32)),
  cgroup: selector(field("cgroup", "integer", HOST_U32)),
  time: selector(field("time", "date")),
  day: selector(field("day", "day")),
  hour: selector(field("hour", "hour")),
  mark: settable(field("mark", "mark")),
  priority: settable(field("priority", "classid")),
  pkttype: settable(field("pkttype", "pkt_type")),
  /** Set it to 1 to have the monitor trace the packet. */
  nftrace: settable(field("nftrace", "integer", { len: 1 })),
} as const;
