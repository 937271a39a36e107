import { defineExpression, type Infer, oneOf, registerValue, sourceRegister } from "@nftnl/core";

/** Compares a register with an inclusive range. */
export const range = defineExpression({
  type: "range",
  fields: {
    sreg: sourceRegister(1),
    op: oneOf(2, ["eq", "neq"], { closed: true }),
    from_data: registerValue(3),
    to_data: registerValue(4),
  },
  registers(e, flow) {
    flow.compare(e.sreg, e.from_data);
    flow.compare(e.sreg, e.to_data);
  },
  validate(_, check) {
    check.size("to_data", check.size("from_data", 1, 16));
  },
  snprintf: (e, show) => `${e.op} reg ${e.sreg} ${show(e.from_data)} ${show(e.to_data)}`,
});

/** A `range` expression. */
export type Range = Infer<typeof range>;
