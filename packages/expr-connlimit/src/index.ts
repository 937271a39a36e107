import { defineExpression, flags, type Infer, optional, u32 } from "@nftnl/core";

/** Matches while the number of connections is within a limit. */
export const connlimit = defineExpression({
  type: "connlimit",
  fields: { count: u32(1), flags: optional(flags(2, ["inv"])) },
  validate(_, check) {
    if (check.set?.flags.includes("timeout"))
      check.fail("type", "connlimit removes elements itself, so their set cannot have timeouts");
  },
  snprintf: (e, show) => `count ${e.count} flags ${show.number("flags").toString(16)}`,
});

/** A `connlimit` expression. */
export type Connlimit = Infer<typeof connlimit>;
