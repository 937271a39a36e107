import { type Libc, loadLibc } from "./libc.js";

const MADV_HUGEPAGE = 14;
const HUGE_PAGE_BITS = 21;
const HUGE_PAGE = 1 << HUGE_PAGE_BITS;

/**
 * Asks for huge pages behind a large buffer that is still untouched. Faulting in small pages can cost five times
 * as much as filling them, above all in a virtual machine. It is a hint, so a refusal does not matter.
 */
export function preferHugePages(libc: Libc, bytes: Uint8Array): void {
  if (bytes.length < 2 * HUGE_PAGE) return;
  const address = libc.addressOf(bytes);
  const skipped = Number(BigInt.asUintN(HUGE_PAGE_BITS, -address));
  const size = bytes.length - skipped;
  libc.madvise(address + BigInt(skipped), size - (size % HUGE_PAGE), MADV_HUGEPAGE);
}

/** A function that gives that hint, or does nothing on a system without the calls. */
export function loadMemoryHint(): Promise<(bytes: Uint8Array) => void> {
  return loadLibc().then(
    (libc) => (bytes) => preferHugePages(libc, bytes),
    () => () => {},
  );
}
