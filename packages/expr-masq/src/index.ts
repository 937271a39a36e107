import { defineExpression, flags, type Infer, optional, sourceRegister } from "@nftnl/core";

/** Rewrites the source to the address of the outgoing interface. */
export const masq = defineExpression({
  type: "masq",
  fields: {
    sreg_proto_min: optional(sourceRegister(2)),
    sreg_proto_max: optional(sourceRegister(3)),
    flags: optional(
      flags(1, [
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
    flow.read(e.sreg_proto_min, "inet_service");
    flow.read(e.sreg_proto_max, "inet_service");
  },
  validate(e, check) {
    check.families("ip", "ip6", "inet");
    check.chainType("nat");
    check.hooks("postrouting");
    if (e.sreg_proto_max !== undefined) check.require("sreg_proto_min");
  },
  withDefaults: (e) => ({ ...e, sreg_proto_max: e.sreg_proto_max ?? e.sreg_proto_min }),
  snprintf: (e, show) =>
    show.optional("proto_min reg", e.sreg_proto_min) +
    show.optional("proto_max reg", e.sreg_proto_max) +
    show.optional("flags", e.flags && `0x${show.number("flags").toString(16)}`),
});

/** A `masq` expression. */
export type Masq = Infer<typeof masq>;
