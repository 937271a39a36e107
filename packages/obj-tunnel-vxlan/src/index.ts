import { defineTunnelVariant, type Infer, u32 } from "@nftnl/core";

/** The options of a VXLAN tunnel: its group policy. */
export const vxlan = defineTunnelVariant({
  type: "vxlan",
  id: 1,
  fields: { gbp: u32(1) },
});

/** A `vxlan` tunnel variant. */
export type Vxlan = Infer<typeof vxlan>;
