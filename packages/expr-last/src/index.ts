import { defineExpression, type Infer, optional, padding, u32, u64 } from "@nftnl/core";

/** Remembers when a packet last reached it. */
export const last = defineExpression({
  type: "last",
  fields: {
    set: optional(u32(1, { state: true })),
    msecs: optional(u64(2, { state: true })),
    pad: padding(3),
  },
  snprintf: (e) => (e.set ? `${e.msecs ?? 0}` : "never"),
});

/** A `last` expression. */
export type Last = Infer<typeof last>;
