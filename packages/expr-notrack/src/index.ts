import { defineExpression, type Infer } from "@nftnl/core";

/** Exempts the packet from connection tracking. */
export const notrack = defineExpression({
  type: "notrack",
  fields: {},
});

/** A `notrack` expression. */
export type Notrack = Infer<typeof notrack>;
