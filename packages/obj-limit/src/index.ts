import { defineObject, type Infer } from "@nftnl/core";
import { limit } from "@nftnl/expr-limit";

/** A named limit that several rules can share. It has the fields of the expression. */
export const limitObject = defineObject({
  ...limit.definition,
  id: 4,
});

/** A `limit` object. */
export type LimitObject = Infer<typeof limitObject>;
