import { defineObject, type Infer } from "@nftnl/core";
import { connlimit } from "@nftnl/expr-connlimit";

/** A named connlimit that several rules can share. It has the fields of the expression. */
export const connlimitObject = defineObject({
  ...connlimit.definition,
  id: 5,
});

/** A `connlimit` object. */
export type ConnlimitObject = Infer<typeof connlimitObject>;
