import { defineExpression, flags, type Infer, optional, sourceRegister } from "@nftnl/core";

/** Full-cone NAT: once a host has sent from a port, anyone can reach it through the mapped one. */
export const fullcone = defineExpression({
  type: "fullcone",
  fields: {
    flags: optional(flags(1, { proto_specified: 2, random: 4, persistent: 8, fully_random: 16 })),
    sreg_proto_min: optional(sourceRegister(2)),
    sreg_proto_max: optional(sourceRegister(3)),
  },
  registers(e, flow) {
    flow.read(e.sreg_proto_min, "inet_service");
    flow.read(e.sreg_proto_max, "inet_service");
  },
  validate(e, check) {
    check.chainType("nat");
    check.hooks("prerouting", "postrouting");
    if (e.sreg_proto_max !== undefined) check.require("sreg_proto_min");
  },
  withDefaults: (e) => ({ ...e, sreg_proto_max: e.sreg_proto_max ?? e.sreg_proto_min }),
  snprintf: (e, show) =>
    show.optional("proto_min reg", e.sreg_proto_min) +
    show.optional("proto_max reg", e.sreg_proto_max) +
    show.optional("flags", e.flags && `0x${show.number("flags").toString(16)}`),
});

/** A `fullcone` expression. */
export type Fullcone = Infer<typeof fullcone>;
