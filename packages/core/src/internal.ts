// For the packages that are released together with this one. Nothing here is public API.

export { type Batch, BatchBuilder, type BuildOptions, buildBatch } from "./batch/builder.js";
export { Decoder, inOrder, typesOf } from "./batch/decoder.js";
export {
  actionOf,
  decodeCommands,
  decodeDump,
  decodedSource,
  readRecording,
  tidy,
} from "./batch/recording.js";
export { Requests, type WireKind } from "./batch/requests.js";
export type { Catalog, ValueKind } from "./catalog.js";
export { Checker, isPlain, type Plain } from "./codec/checker.js";
export { assignValue, isVerdict } from "./codec/data.js";
export type { PluginCodec } from "./codec/plugin.js";
export type { RecordCodec, Slot } from "./codec/record.js";
export { Repeats } from "./codec/repeats.js";
export { TextCodec } from "./codec/strings.js";
export { inject, injectable } from "./container.js";
export { readIpv4, readIpv6 } from "./datatypes/addresses.js";
export { Datatypes, type Layout } from "./datatypes/datatypes.js";
export { parseInteger, readInteger, writeInteger } from "./datatypes/integers.js";
export { parseDuration } from "./datatypes/times.js";
export { Engine } from "./engine.js";
export { isError, summarize, throwIfInvalid } from "./errors.js";
export { type Declaration, declare } from "./fields.js";
export { type CheckedOperation, canonical } from "./model/canonical.js";
export { isRemoval } from "./model/check-entry.js";
export { hooksOf } from "./model/fields.js";
export type { Kind, Model } from "./model/model.js";
export { dropState } from "./model/state.js";
export * from "./model/stream.js";
export { PerTable, SetIndex } from "./model/tables.js";
export * from "./netlink/messages.js";
export { align, Reader } from "./netlink/reader.js";
export { Writer } from "./netlink/writer.js";
export { checkNoMore, checkOptions } from "./options.js";
export { asDocument, engineOf } from "./registry.js";
export { checkElements } from "./sets/check-elements.js";
export { checkLayout, dataLen, type SetLayout, Tuple } from "./sets/layout.js";
export { prefixOf, writeRange } from "./sets/ranges.js";
export { compareBytes, copyBytes, Mark, Rows, step } from "./sets/rows.js";
export { toValue, toValues } from "./sets/to-values.js";
export { decodeText, describe, encodeText, escapeControls, fromHex, suggest, toHex } from "./strings.js";
