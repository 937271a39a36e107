import { defineObject, family, type Infer, oneOf, optional, text } from "@nftnl/core";

const PROTOCOLS = { tcp: 6, udp: 17 } as const;

/** Assigns a connection tracking helper, such as ftp. */
export const ctHelperObject = defineObject({
  type: "ct_helper",
  id: 3,
  fields: {
    helper_name: text(1, { min: 1, max: 15, terminated: false }),
    l3proto: optional(family(2, { bits: 16 })),
    l4proto: oneOf(3, PROTOCOLS, { bits: 8 }),
  },
  // The kernel dumps the families that it found the helper for, which are both unless one is asked for.
  withDefaults: (o, table) => ({
    ...o,
    l3proto: table.family === "ip" || table.family === "ip6" ? table.family : (o.l3proto ?? "inet"),
  }),
});

/** A `ct_helper` object. */
export type CtHelperObject = Infer<typeof ctHelperObject>;
