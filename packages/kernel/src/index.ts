export type { CommitOptions, CommitResult } from "./commit.js";
export { type Connection, type ConnectOptions, connect } from "./connection.js";
export type { TableFilter } from "./dumps.js";
export { KernelError, type Refusal } from "./errors.js";
export type { ChangeEvent, LostEvent, MonitorEvent, MonitorOptions } from "./monitor.js";
export type { ExportOptions, Filter, RuleFilter, Snapshot } from "./queries.js";
export type { TraceEvent } from "./trace.js";
export type { SetName, Transaction } from "./transaction.js";
export type { Transport, TransportFactory } from "./transport.js";
