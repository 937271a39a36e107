import { defineObject, type Infer } from "@nftnl/core";
import { counter } from "@nftnl/expr-counter";

/** A named counter that several rules can share. It has the fields of the expression. */
export const counterObject = defineObject({
  ...counter.definition,
  id: 1,
});

/** A `counter` object. */
export type CounterObject = Infer<typeof counterObject>;
