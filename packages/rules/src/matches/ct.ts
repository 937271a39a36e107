import type { Ct } from "@nftnl/expr-ct";
import { ETHER_TYPES } from "../context.js";
import type { Field } from "../field.js";
import { type Selector, selector, settable } from "../selector.js";
import type { TypeName } from "../values.js";

const host = (len: number) => ({ len, byteorder: "host" }) as const;

function field<T extends TypeName>(
  key: Ct["key"],
  type: T,
  more: Partial<Field> = {},
  dir?: "original" | "reply",
) {
  return {
    label: `ct ${dir ? `${dir} ` : ""}${key}`,
    load: (dreg: number) => ({ type: "ct", key, dreg, dir }) as const,
    ...more,
    store: (sreg: number) => ({ type: "ct", key, sreg }) as const,
    type,
  };
}

/** A connection as seen in one direction, before or after address translation. */
export interface Direction {
  readonly ip: { readonly saddr: Selector<"ipv4_addr">; readonly daddr: Selector<"ipv4_addr"> };
  readonly ip6: { readonly saddr: Selector<"ipv6_addr">; readonly daddr: Selector<"ipv6_addr"> };
  readonly sport: Selector<"inet_service">;
  readonly dport: Selector<"inet_service">;
  readonly packets: Selector<"integer">;
  readonly bytes: Selector<"integer">;
}

function direction(dir: "original" | "reply"): Direction {
  // The kernel itself ends the rule for a connection of the other family.
  const of = (name: "ip" | "ip6"): Partial<Field> => ({
    needs(context, label) {
      if (context.possible("network")?.includes(ETHER_TYPES[name]) === false)
        context.restrict("network", [ETHER_TYPES[name]], label);
    },
  });
  return {
    ip: {
      saddr: selector(field("src_ip", "ipv4_addr", of("ip"), dir)),
      daddr: selector(field("dst_ip", "ipv4_addr", of("ip"), dir)),
    },
    ip6: {
      saddr: selector(field("src_ip6", "ipv6_addr", of("ip6"), dir)),
      daddr: selector(field("dst_ip6", "ipv6_addr", of("ip6"), dir)),
    },
    sport: selector(field("proto_src", "inet_service", {}, dir)),
    dport: selector(field("proto_dst", "inet_service", {}, dir)),
    packets: selector(field("packets", "integer", host(8), dir)),
    bytes: selector(field("bytes", "integer", host(8), dir)),
  };
}

/** The packet's connection. */
export const ct = {
  state: selector(field("state", "ct_state")),
  status: selector(field("status", "ct_status")),
  direction: selector(field("direction", "ct_dir")),
  expiration: selector(field("expiration", "time", { len: 4 })),
  helper: selector(field("helper", "string")),
  protocol: selector(field("protocol", "inet_proto")),
  packets: selector(field("packets", "integer", host(8))),
  bytes: selector(field("bytes", "integer", host(8))),
  mark: settable(field("mark", "mark")),
  zone: settable(field("zone", "integer", host(2))),
  original: direction("original"),
  reply: direction("reply"),
} as const;
