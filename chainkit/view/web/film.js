// The charts that Python sends, and their values at any time. chart.py explains the fields.

/**
 * @typedef {Float32Array[]} Rows One row, or one for each frame.
 * @typedef {{label: string, low: number, high: number, knee: number, role: string,
 *   ticks: [number, string][]}} Ruler
 * @typedef {{kind: string, x: Rows, y: Rows, colour: string, width: number, dash: number[],
 *   alpha: number, name: string, words: string[], share: Rows}} Mark
 * @typedef {{height: Rows, slope: Rows, stretch: Rows, acceleration: number}} Slices
 * @typedef {{x: Ruler, y: Ruler, times: Rows, marks: Mark[], shading: Rows | null,
 *   key: Ruler | null, slices: Slices | null, legend: Mark[],
 *   warnings: string[]}} Chart
 * @typedef {{name: string, duration: number, views: string[],
 *   charts: Record<string, Chart>}} Film
 */

/** @param {string} base64 */
export function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return bytes;
}

/** Turns each encoded array within `value` into rows. @param {any} value @returns {any} */
export function decoded(value) {
  if (value === null || typeof value !== "object" || ArrayBuffer.isView(value)) return value;
  if (Array.isArray(value)) return value.map(decoded);
  if (!("base64" in value)) {
    return Object.fromEntries(Object.entries(value).map(([name, one]) => [name, decoded(one)]));
  }
  const [numbers, { columns }] = [new Float32Array(bytesOf(value.base64).buffer), value];
  const length = columns ? numbers.length / columns : 1;
  return Array.from({ length }, (_, n) => numbers.subarray(n * columns, (n + 1) * columns));
}

/** @param {number} value @param {number} low @param {number} high */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/** The value at a fractional index. @param {ArrayLike<number>} row @param {number} index */
export function between(row, index) {
  const below = Math.floor(clamp(index, 0, row.length - 1));
  const part = below + 1 < row.length ? Math.max(index - below, 0) : 0;
  return part ? row[below] + part * (row[below + 1] - row[below]) : row[below];
}

/** The fractional index of `value` in an evenly spaced row. @param {Float32Array} row @param {number} value */
export function indexIn(row, value) {
  const last = row.length - 1;
  return last ? clamp((last * (value - row[0])) / (row[last] - row[0]), 0, last) : 0;
}

/** The row at a fractional frame. @param {Rows} rows @param {number} frame */
export function rowAt(rows, frame) {
  const below = Math.min(Math.floor(frame), rows.length - 1);
  const [row, next] = [rows[below], rows[below + 1]];
  return next ? row.map((value, n) => value + (frame - below) * (next[n] - value)) : row;
}

/** The text of the nearest frame. @param {string[]} texts @param {number} frame */
export function textAt(texts, frame) {
  return texts[Math.min(Math.round(frame), texts.length - 1)] ?? "";
}
