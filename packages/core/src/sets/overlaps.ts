import { compareBytes, type Rows } from "./rows.js";

/** Cuts rows into groups that are apart in one field. */
function separate(rows: Rows, group: number[], at: number, size: number): number[][] {
  const { keys, ends, len } = rows;
  group.sort((a, b) => compareBytes(keys, a * len + at, keys, b * len + at, size));
  const groups: number[][] = [];
  let furthest = -1;
  for (const row of group) {
    if (furthest < 0 || compareBytes(keys, row * len + at, ends, furthest * len + at, size) > 0)
      groups.push([]);
    if (furthest < 0 || compareBytes(ends, row * len + at, ends, furthest * len + at, size) > 0)
      furthest = row;
    groups[groups.length - 1].push(row);
  }
  return groups.filter((each) => each.length > 1);
}

/** The groups of concatenated intervals that no single field tells apart, each in its given order. */
export function tangledGroups(rows: Rows): number[][] {
  const { parts, offsets } = rows.layout.key;
  let groups = [Array.from(rows.unsorted()).filter((row) => rows.isOrdinary(row))];
  // A second round, because a later field can take away the row that joined two groups in an earlier one.
  for (let round = 0; round < 2 * parts.length; round++) {
    const field = round % parts.length;
    groups = groups.flatMap((group) => separate(rows, group, offsets[field], parts[field].len));
  }
  return groups.map((group) => group.sort((a, b) => a - b));
}

/** Whether the first or the last point of row `later` lies in row `earlier`, which is what the kernel refuses. */
export function collides(rows: Rows, earlier: number, later: number): boolean {
  const { keys, ends, len } = rows;
  const { parts, offsets } = rows.layout.key;
  return [keys, ends].some((point) =>
    parts.every(
      (part, i) =>
        compareBytes(point, later * len + offsets[i], keys, earlier * len + offsets[i], part.len) >= 0 &&
        compareBytes(point, later * len + offsets[i], ends, earlier * len + offsets[i], part.len) <= 0,
    ),
  );
}
