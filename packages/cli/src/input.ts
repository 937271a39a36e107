import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { NftnlError } from "@nftnl/core";
import { LIMITS } from "@nftnl/formats";
import { fileError } from "./output.js";

/** An error about one input, so that its problems can name the file. */
export class InFile extends Error {
  readonly file: string;
  override readonly cause: NftnlError;

  constructor(file: string, cause: NftnlError) {
    super(cause.message);
    this.file = file;
    this.cause = cause;
  }
}

/** What messages call a file. */
export function nameOf(file: string): string {
  return file === "-" ? "<stdin>" : file;
}

/** Runs `work`, and notes on its errors which file they are about. */
export async function about<T>(file: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const located =
      error instanceof NftnlError && (error.problems.length > 0 || error.code === "malformed-netlink");
    throw located ? new InFile(nameOf(file), error) : error;
  }
}

function tooLarge(file: string): NftnlError {
  return new NftnlError("too-large", `${nameOf(file)} is past the limit of ${LIMITS.bytes} bytes in a file`);
}

/** Hears of a new buffer before it is filled. */
export type Prepare = (buffer: Uint8Array) => void;

function readToEnd(fd: number, file: string, expected: number, prepare: Prepare | undefined): Uint8Array {
  const allocate = (size: number) => {
    const buffer = Buffer.allocUnsafeSlow(Math.min(size, LIMITS.bytes + 1));
    prepare?.(buffer);
    return buffer;
  };
  // The spare byte is for the read that finds the end.
  let bytes = allocate(expected > 0 ? expected + 1 : 1 << 16);
  for (let size = 0; ; ) {
    if (size > LIMITS.bytes) throw tooLarge(file);
    if (size === bytes.length) {
      const larger = allocate(4 * size);
      bytes.copy(larger);
      bytes = larger;
    }
    try {
      const count = readSync(fd, bytes, size, Math.min(bytes.length - size, 1 << 30), null);
      if (count === 0) return bytes.subarray(0, size);
      size += count;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

/** The bytes of a file, or of standard input for `-`. */
export function readInput(file: string, prepare?: Prepare): Uint8Array {
  let fd = 0;
  try {
    if (file !== "-") fd = openSync(file, "r");
    const stats = fstatSync(fd);
    if (stats.size > LIMITS.bytes) throw tooLarge(file);
    return readToEnd(fd, file, stats.size, prepare);
  } catch (error) {
    throw fileError("read", nameOf(file), error);
  } finally {
    if (fd !== 0) closeSync(fd);
  }
}
