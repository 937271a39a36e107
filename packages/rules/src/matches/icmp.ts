import type { Context } from "../context.js";
import type { Field } from "../field.js";
import { needTransport } from "../protocols.js";
import type { Selector } from "../selector.js";
import { header } from "./header.js";

/** The fields of ICMP or ICMPv6. */
export interface Icmp<Name extends "icmp" | "icmpv6"> {
  readonly type: Selector<`${Name}_type`>;
  readonly code: Selector<`${Name}_code`>;
  /** These two match only echo requests and replies, unless the rule has chosen a type. */
  readonly id: Selector<"integer">;
  readonly sequence: Selector<"integer">;
}

function fieldsOf<Name extends "icmp" | "icmpv6">(name: Name): Icmp<Name> {
  const field = header(name, "transport", (context, label) => needTransport(context, name, label));
  const learn: Field["learn"] = (context, _, negated) => negated || context.matched.add("icmp type");
  const type = field("type", 0, `${name}_type` as "icmp_type", { learn });
  const needs = (context: Context, label: string) => {
    needTransport(context, name, label);
    if (!context.matched.has("icmp type")) context.run(type.in("echo-request", "echo-reply"));
  };
  const code = field("code", 1, `${name}_code` as "icmp_code");
  return {
    type,
    code,
    id: field("id", 4, "integer", { len: 2, needs }),
    sequence: field("sequence", 6, "integer", { len: 2, needs }),
  } as Icmp<Name>;
}

/** The ICMP header. */
export const icmp: Icmp<"icmp"> = /* @__PURE__ */ fieldsOf("icmp");

/** The ICMPv6 header. */
export const icmpv6: Icmp<"icmpv6"> = /* @__PURE__ */ fieldsOf("icmpv6");
