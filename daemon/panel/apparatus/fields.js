// Where apparatus stands in a frame. In a real one, what has one number is in one column: a field.

const collator = new Intl.Collator("en", { numeric: true });

/**
 * @param {v1.Element} a
 * @param {v1.Element} b
 */
export const byNumber = (a, b) => collator.compare(a.name, b.name);

/** Lining up may make a frame this much wider than its fullest row, or this wide. */
const MAX_SLACK = 1.35;
const ALWAYS_FITS = 13;

/**
 * Gives each row's parts their columns, from 0. Rows are lined up by name, from the top down, as far as that does not
 * leave the frame full of gaps; the rest are set close and centred.
 * @param {v1.Element[][]} rows Each in order.
 * @returns {{columns: Map<v1.Element, number>, width: number}}
 */
export function arrange(rows) {
  const fullest = Math.max(...rows.map((row) => row.length));
  const namesOf = (/** @type {v1.Element[][]} */ some) => [
    ...new Set(
      some
        .flat()
        .sort(byNumber)
        .map((part) => part.name),
    ),
  ];
  const canLineUp = (/** @type {v1.Element[][]} */ some) =>
    namesOf(some).length <= Math.max(ALWAYS_FITS, fullest * MAX_SLACK) &&
    some.every((row) => namesOf([row]).length === row.length);
  let count = rows.length;
  while (count > 0 && !canLineUp(rows.slice(0, count))) count--;

  const names = namesOf(rows.slice(0, count));
  const width = Math.max(names.length, fullest);
  const margin = (/** @type {number} */ length) => Math.floor((width - length) / 2);
  /** @type {Map<v1.Element, number>} */
  const columns = new Map();
  rows.forEach((row, level) => {
    row.forEach((part, index) => {
      columns.set(part, level < count ? margin(names.length) + names.indexOf(part.name) : margin(row.length) + index);
    });
  });
  return { columns, width };
}

/**
 * What a catch sits on: 4 on crank 4, and 17b on the button of window 17.
 * @param {v1.Element} part
 * @param {v1.Element[]} cranks
 * @param {v1.Element[]} windows
 */
export function carrierOf(part, cranks, windows) {
  return cranks.find((it) => it.name === part.name) ?? windows.find((it) => it.name === part.name.replace(/\D+$/, ""));
}

/**
 * The first and last column of each case of a block instrument: a wide gap parts two.
 * @param {number[]} columns In order.
 */
export function cases(columns) {
  const starts = columns.filter((column, index) => !(column - columns[index - 1] <= 3));
  const ends = columns.filter((column, index) => !(columns[index + 1] - column <= 3));
  return starts.map((start, index) => [start, ends[index]]);
}
