import { defineObject, type Infer } from "@nftnl/core";
import { quota } from "@nftnl/expr-quota";

/** A named quota that several rules can share. It has the fields of the expression. */
export const quotaObject = defineObject({
  ...quota.definition,
  id: 2,
});

/** A `quota` object. */
export type QuotaObject = Infer<typeof quotaObject>;
