import { defineExpression, family, flags, type Infer, oneOf, optional, sourceRegister } from "@nftnl/core";

/** Rewrites the source or the destination of a connection. */
export const nat = defineExpression({
  type: "nat",
  fields: {
    nat_type: oneOf(1, ["snat", "dnat"], { closed: true }),
    family: family(2),
    sreg_addr_min: optional(sourceRegister(3)),
    sreg_addr_max: optional(sourceRegister(4)),
    sreg_proto_min: optional(sourceRegister(5)),
    sreg_proto_max: optional(sourceRegister(6)),
    flags: optional(
      flags(7, [
        "map_ips",
        "proto_specified",
        "random",
        "persistent",
        "fully_random",
        "proto_offset",
        "netmap",
      ]),
    ),
  },
  registers(e, flow) {
    for (const register of [e.sreg_addr_min, e.sreg_addr_max])
      flow.read(register, e.family === "ip6" ? "ipv6_addr" : "ipv4_addr");
    for (const register of [e.sreg_proto_min, e.sreg_proto_max]) flow.read(register, "inet_service");
  },
  validate(e, check) {
    if (e.family === "ip" || e.family === "ip6") check.families(e.family, "inet");
    else if (e.sreg_addr_min !== undefined) check.fail("family", "an address needs its family", "ip, ip6");
    else check.families("inet");
    check.chainType("nat");
    if (e.nat_type === "snat") check.hooks("input", "postrouting");
    else check.hooks("prerouting", "output");
    if (e.sreg_addr_max !== undefined) check.require("sreg_addr_min");
    if (e.sreg_proto_max !== undefined) check.require("sreg_proto_min");
  },
  withDefaults: (e) => ({
    ...e,
    sreg_addr_max: e.sreg_addr_max ?? e.sreg_addr_min,
    sreg_proto_max: e.sreg_proto_max ?? e.sreg_proto_min,
    flags: [
      ...(e.flags ?? []),
      e.sreg_addr_min ? ("map_ips" as const) : 0,
      e.sreg_proto_min ? ("proto_specified" as const) : 0,
    ],
  }),
  snprintf: (e, show) =>
    `${e.nat_type} ${e.family}` +
    show.optional("addr_min reg", e.sreg_addr_min) +
    show.optional("addr_max reg", e.sreg_addr_max) +
    show.optional("proto_min reg", e.sreg_proto_min) +
    show.optional("proto_max reg", e.sreg_proto_max) +
    show.optional("flags", e.flags && `0x${show.number("flags").toString(16)}`),
});

/** A `nat` expression. */
export type Nat = Infer<typeof nat>;
