import { defineExpression, flags, type Infer, optional, u8, u16 } from "@nftnl/core";

/** Completes TCP handshakes on behalf of a server. */
export const synproxy = defineExpression({
  type: "synproxy",
  fields: {
    mss: optional(u16(1), 0),
    wscale: optional(u8(2), 0),
    flags: optional(flags(3, ["mss", "wscale", "sack_perm", "timestamp", "ecn"])),
  },
  validate(_, check) {
    check.families("ip", "ip6", "inet");
    check.hooks("input", "forward");
  },
  snprintf: (e) => `mss ${e.mss ?? 0} wscale ${e.wscale ?? 0}`,
});

/** A `synproxy` expression. */
export type Synproxy = Infer<typeof synproxy>;
