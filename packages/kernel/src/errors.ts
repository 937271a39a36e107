import { constants } from "node:os";
import { type Entry, NftnlError, type Problem } from "@nftnl/core";

/** One message that the kernel refused. Its `code` is the errno's name, such as `ENOENT`. */
export interface Refusal extends Problem {
  errno: number;
  /** The entry that the message came from. Absent where the transaction was refused as a whole. */
  entry?: Entry;
}

/** The kernel said no, and changed nothing. `code` is the name of the first errno, such as `EEXIST`. */
export class KernelError extends NftnlError {
  override name = "KernelError";
  readonly errno: number;
  declare readonly problems: readonly Refusal[];
  /** Whether there were more refusals than the socket could hold. */
  readonly truncated: boolean;

  constructor(errno: number, message: string, refusals: readonly Refusal[] = [], truncated = false) {
    super(errnoName(errno), message, refusals);
    this.errno = errno;
    this.truncated = truncated;
  }
}

/** Linux's numbers for the errors that Node does not list. */
export const Errno = { ...constants.errno, ERESTART: 85 };

const NAMES = new Map(
  Object.entries(Errno)
    .filter(([name]) => name !== "ENOTSUP" && name !== "EWOULDBLOCK")
    .map(([name, errno]) => [errno, name]),
);

/** An errno's name. */
export function errnoName(errno: number): string {
  return NAMES.get(errno) ?? `errno ${errno}`;
}

/** What to say to someone without the privilege. */
export const NO_PERMISSION =
  "permission denied: nf_tables needs CAP_NET_ADMIN; run as root, or try it in a namespace of your own with unshare -Urn";

/** What to say on a kernel that cannot do this at all. */
export const NO_NF_TABLES =
  "this kernel has no nf_tables; load it with modprobe nf_tables, or use a kernel built with CONFIG_NF_TABLES";
