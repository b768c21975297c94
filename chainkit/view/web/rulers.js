// From values to places along an axis, and from one axis smoothly to the next.

/** @import {Ruler} from "./film.js" */

const GLIDE = 130; // Milliseconds in which an axis covers two thirds of its way.
const ARRIVED = 1e-3;

/** How far along the axis a value is, from 0 to 1. @param {Ruler} ruler */
export function sharesOf({ low, high, knee }) {
  const bend = (/** @type {number} */ value) => (knee ? Math.asinh(value / knee) : value);
  const [start, length] = [bend(low), bend(high) - bend(low)];
  return (/** @type {number} */ value) => (bend(value) - start) / length;
}

/** The inverse of `sharesOf`. @param {Ruler} ruler @param {number} share */
export function valueAt({ low, high, knee }, share) {
  if (!knee) return low + share * (high - low);
  return knee * Math.sinh((1 - share) * Math.asinh(low / knee) + share * Math.asinh(high / knee));
}

/** The axis a little later on its way. @param {Ruler} from @param {Ruler} to @param {number} elapsed */
export function glided(from, to, elapsed) {
  const shares = sharesOf(from);
  const way = Math.abs(shares(to.low)) + Math.abs(shares(to.high) - 1);
  if (!from.knee || !to.knee || way + Math.abs(Math.log(to.knee / from.knee)) < ARRIVED) return to;
  const part = 1 - Math.exp(-elapsed / GLIDE);
  const knee = from.knee * (to.knee / from.knee) ** part;
  const end = (/** @type {"low" | "high"} */ name) => {
    const [old, next] = [from, to].map((one) => Math.asinh(one[name] / one.knee));
    return knee * Math.sinh(old + part * (next - old));
  };
  return { ...to, knee, low: end("low"), high: end("high") };
}

/** The ticks that stay `gap` apart. @param {Ruler} ruler @param {number} gap A share of the axis. */
export function spacedTicks(ruler, gap) {
  const shares = sharesOf(ruler);
  /** @type {[number, string][]} */
  const kept = [];
  for (const [value, name] of ruler.ticks) {
    const share = shares(value);
    const clear = kept.every(([other]) => Math.abs(other - share) >= gap);
    if (clear && Math.abs(share - 0.5) < 0.501) kept.push([share, name]);
  }
  return kept;
}

/** Three digits, as a reader would write them. @param {number} value */
export function written(value) {
  const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e4);
  const [digits, power] = value.toExponential(2).split(/e\+?/);
  const raised = power?.replace(/./g, (sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(sign)] ?? "⁻");
  return (plain ? `${Number(value.toPrecision(3))}` : `${digits}·10${raised}`).replace("-", "−");
}
