import type { Context } from "../context.js";
import type { Field } from "../field.js";
import { type Selector, selector } from "../selector.js";
import { layoutFor, type TypeName } from "../values.js";

/** Makes the selectors of one header. */
export function header(
  name: string,
  base: "link" | "network" | "transport",
  needs: (context: Context, label: string) => void,
) {
  return <T extends TypeName>(
    field: string,
    offset: number,
    type: T,
    more: Partial<Field> = {},
  ): Selector<T> =>
    selector({
      label: `${name} ${field}`,
      needs,
      load: (dreg) => ({ type: "payload", base, offset, len: layoutFor(type, more.len).len, dreg }),
      ...more,
      type,
    });
}

/** For a field that says which protocol comes next. */
export function selects(layer: "network" | "transport"): Pick<Field, "learn"> {
  return {
    learn: (context, values, negated, label) =>
      context[negated ? "exclude" : "restrict"](layer, values, label),
  };
}
