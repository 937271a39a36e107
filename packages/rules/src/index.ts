export type { ChainBuilder, ChainOptions, Priority } from "./chain.js";
export type { Step } from "./context.js";
export { ct } from "./matches/ct.js";
export { icmp, icmpv6 } from "./matches/icmp.js";
export { ip } from "./matches/ip.js";
export { ip6 } from "./matches/ip6.js";
export { ether, vlan } from "./matches/link.js";
export { meta } from "./matches/meta.js";
export { tcp, th, udp } from "./matches/transport.js";
export { dnat, masquerade, type NatOptions, type PortOptions, redirect, snat } from "./nat.js";
export { type RulePlugin, rulePlugins } from "./plugins.js";
export { concat, type Lookup, type Selector, type Settable } from "./selector.js";
export type { NamedMap, NamedObject, NamedSet, Source, VerdictStep } from "./sets.js";
export {
  accept,
  addTo,
  comment,
  connlimit,
  counter,
  type DynamicOptions,
  deleteFrom,
  drop,
  goto,
  jump,
  type LimitOptions,
  limit,
  log,
  notrack,
  type QuotaOptions,
  quota,
  type RejectWith,
  reject,
  type StatefulStep,
  updateIn,
  use,
  verdict,
} from "./statements.js";
export { type SetOptions, type TableBuilder, table } from "./table.js";
export type { Duration, KeyType, ValueOf } from "./values.js";
