import { defineTunnelVariant, oneOf, optional, u8, u32, type ValuePlugin } from "@nftnl/core";

/** An `erspan` tunnel variant. */
export type Erspan =
  | { type: "erspan"; version: 1; index: number; opaque?: string }
  | { type: "erspan"; version: 2; hwid: number; dir: "ingress" | "egress" | number; opaque?: string };

/** The options of an ERSPAN tunnel: an index in version 1, a hardware id and a direction in version 2. */
export const erspan = defineTunnelVariant({
  type: "erspan",
  id: 2,
  fields: {
    version: u32(1, { min: 1, max: 2 }),
    index: optional(u32(2)),
    hwid: optional(u8(3, { max: 63 })),
    dir: optional(oneOf(4, ["ingress", "egress"], { bits: 8, closed: true })),
  },
  exclusive: [["index"], ["hwid", "dir"]],
  validate(o, check) {
    if (o.version === 1) {
      check.require("index");
      check.forbid("in version 1", "hwid", "dir");
    } else {
      check.require("hwid", "dir");
      check.forbid("in version 2", "index");
    }
  },
}) as ValuePlugin<"tunnel_variant", Erspan>;
