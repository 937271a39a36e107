import { defineExpression, type Infer, optional, padding, u64 } from "@nftnl/core";

/** Counts packets and bytes. */
export const counter = defineExpression({
  type: "counter",
  fields: {
    pkts: optional(u64(2, { state: true })),
    bytes: optional(u64(1, { state: true })),
    pad: padding(3),
  },
  snprintf: (e) => `pkts ${e.pkts ?? 0} bytes ${e.bytes ?? 0}`,
});

/** A `counter` expression. */
export type Counter = Infer<typeof counter>;
