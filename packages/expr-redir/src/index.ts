import { defineExpression, flags, type Infer, optional, sourceRegister } from "@nftnl/core";

/** Rewrites the destination to this machine. */
export const redir = defineExpression({
  type: "redir",
  fields: {
    sreg_proto_min: optional(sourceRegister(1)),
    sreg_proto_max: optional(sourceRegister(2)),
    flags: optional(
      flags(3, [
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
    check.hooks("prerouting", "output");
    if (e.sreg_proto_max !== undefined) check.require("sreg_proto_min");
  },
  withDefaults: (e) => ({
    ...e,
    sreg_proto_max: e.sreg_proto_max ?? e.sreg_proto_min,
    flags: e.flags ?? (e.sreg_proto_min ? ["proto_specified" as const] : []),
  }),
  snprintf: (e, show) =>
    show.optional("proto_min reg", e.sreg_proto_min) +
    show.optional("proto_max reg", e.sreg_proto_max) +
    show.optional("flags", e.flags && `0x${show.number("flags").toString(16)}`),
});

/** A `redir` expression. */
export type Redir = Infer<typeof redir>;
