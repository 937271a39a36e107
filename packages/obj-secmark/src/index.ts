import { defineObject, type Infer, text } from "@nftnl/core";

/** A security context to label packets with. */
export const secmarkObject = defineObject({
  type: "secmark",
  id: 8,
  fields: { ctx: text(1, { min: 1, max: 4095, terminated: false }) },
});

/** A `secmark` object. */
export type SecmarkObject = Infer<typeof secmarkObject>;
