import { bytes, defineTunnelVariant, type Infer, repeated, u8, u16 } from "@nftnl/core";

const OPTION_HEADER = 4;
/** The header counts its options in words of four bytes, with six bits. */
const MOST_BYTES = 252;

/** The options of a GENEVE tunnel: a list of classes, types and data. */
export const geneve = defineTunnelVariant({
  type: "geneve",
  id: 3,
  fields: {
    entries: repeated(3, { class: u16(1), option_type: u8(2), data: bytes(3, { max: 124, multipleOf: 4 }) }),
  },
  validate(o, check) {
    const total = o.entries.reduce((sum, entry) => sum + OPTION_HEADER + entry.data.length / 2, 0);
    if (total === 0 || total > MOST_BYTES)
      check.fail("entries", `the options take ${total} bytes with their headers`, `4 to ${MOST_BYTES} bytes`);
  },
});

/** A `geneve` tunnel variant. */
export type Geneve = Infer<typeof geneve>;
