import { defineObject, type Infer } from "@nftnl/core";
import { synproxy } from "@nftnl/expr-synproxy";

/** A named synproxy that several rules can share. It has the fields of the expression. */
export const synproxyObject = defineObject({
  ...synproxy.definition,
  id: 10,
  // Only the rules that use it are bound to a family and a hook.
  validate: undefined,
  snprintf: (_, show) => show.fields(),
});

/** A `synproxy` object. */
export type SynproxyObject = Infer<typeof synproxyObject>;
