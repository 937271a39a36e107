import { defineObject, family, type Infer, oneOf, optional, u8, u16, u32 } from "@nftnl/core";

const PROTOCOLS = { tcp: 6, udp: 17, dccp: 33, sctp: 132, udplite: 136 } as const;

/** Makes connection tracking expect a related connection. `timeout` is in milliseconds. */
export const ctExpectObject = defineObject({
  type: "ct_expect",
  id: 9,
  fields: {
    l3proto: optional(family(1, { bits: 16 })),
    l4proto: oneOf(2, PROTOCOLS, { bits: 8 }),
    dport: u16(3),
    // Unlike every other attribute, the kernel takes this one in the order of its CPU.
    timeout: u32(4, { hostOrder: true }),
    size: u8(5),
  },
  withDefaults: (o, table) => ({ ...o, l3proto: o.l3proto ?? table.family }),
});

/** A `ct_expect` object. */
export type CtExpectObject = Infer<typeof ctExpectObject>;
