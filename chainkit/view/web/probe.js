// The event that is pointed at: where each chart has it, and its values there.

import { between, indexIn, rowAt, textAt } from "./film.js";
import { sharesOf, written } from "./rulers.js";

/** @import {Chart, Slices} from "./film.js" */
/** @import {Stage} from "./stage.js" */
/** @typedef {{time: number, place: number}} Moment A coordinate that is not known is NaN. */

/** The event at a point of a chart that shows the time `now`.
 * @param {Chart} chart @param {number} x @param {number} y @param {number} now @returns {Moment} */
export function eventAt(chart, x, y, now) {
  if (chart.slices) return eventOnSlices(chart.slices, chart.times[0], x, y);
  const time = chart.x.role === "time" ? x : chart.y.role === "time" ? y : now;
  return { time, place: chart.x.role === "place" ? x : Number.NaN };
}

/** @param {Slices} slices @param {Float32Array} times @param {number} x @param {number} t */
function eventOnSlices({ height: [height], slope: [slope], stretch, acceleration }, times, x, t) {
  const above = height.map((one, n) => one + slope[n] * x - t);
  const next = above.findIndex((one) => one >= 0);
  if (next < 0 || above[0] > 0) return { time: Number.NaN, place: Number.NaN };
  const frame = next && next - above[next] / (above[next] - above[next - 1]);
  const along = (1 + acceleration * x) / between(stretch[0], frame);
  return { time: between(times, frame), place: acceleration ? Math.log(along) / acceleration : x };
}

/** The time to which a point would drag "now", however far outside the run it lies.
 * @param {Chart} chart @param {number} x @param {number} y */
export function timeAt(chart, x, y) {
  const { time } = eventAt(chart, x, y, Number.NaN);
  if (!chart.slices || !Number.isNaN(time)) return time;
  return y > (chart.y.low + chart.y.high) / 2 ? Number.POSITIVE_INFINITY : 0;
}

/** The lines that have a name, with their values at `x`. @param {Chart} chart @param {number} x @param {number} frame */
function crossings(chart, x, frame) {
  return chart.marks
    .filter((mark) => mark.name)
    .map((mark) => ({ mark, value: between(rowAt(mark.y, frame), indexIn(mark.x[0], x)) }));
}

/** The lines of text for a point. @param {Chart} chart @param {number} x @param {number} y @param {number} frame */
export function readings(chart, x, y, frame) {
  const lines = [`${chart.x.label}: ${written(Number(x.toFixed(2)))}`];
  if (chart.y.role || chart.slices)
    lines.push(`${chart.y.label}: ${written(Number(y.toFixed(2)))}`);
  if (chart.shading && chart.key) {
    const row = rowAt(chart.shading, sharesOf(chart.y)(y) * (chart.shading.length - 1));
    const value = between(row, sharesOf(chart.x)(x) * (row.length - 1));
    lines.push(`${chart.key.label}: ${written(value)}`);
  }
  const values = crossings(chart, x, frame);
  return [...lines, ...values.map(({ mark, value }) => `${mark.name}: ${written(value)}`)];
}

/**
 * Marks an event. A chart of one time also shows, as thin lines, its curves at the event's.
 * @param {Stage} stage @param {Moment} event @param {number} now
 * @param {[number, number] | null} point Where this chart itself is pointed at, if it is.
 */
export function markEvent(stage, { time, place }, now, point) {
  const { chart } = stage;
  const [frame, guide] = [indexIn(chart.times[0], time), { alpha: 0.6, dash: [3, 3] }];
  const ends = [chart.x.low, chart.x.high];
  let [x, y] = [chart.x.role === "time" ? time : chart.x.role ? place : Number.NaN, time];
  if (chart.slices && !Number.isNaN(time)) {
    const { height, slope, stretch, acceleration: a } = chart.slices;
    const line = (/** @type {number} */ x) =>
      between(height[0], frame) + between(slope[0], frame) * x;
    x = a ? (between(stretch[0], frame) * Math.exp(a * place) - 1) / a : place;
    y = line(x);
    ends[0] = Math.max(ends[0], a ? -1 / a : ends[0]);
    stage.path(ends, ends.map(line), guide);
  } else if (chart.y.role) stage.path(ends, [time, time], guide);
  [x, y] = point ?? [x, y];
  if (chart.slices || chart.y.role) return stage.disc(x, y, 6, "ink", 0);
  if (Number.isNaN(time)) return;
  for (const { mark, value } of crossings(chart, x, frame)) {
    if (time !== now && mark.y.length > 1) stage.mark({ ...mark, width: 1, alpha: 0.7 }, frame);
    if (!Number.isNaN(x)) stage.disc(x, value, 5, mark.colour, 0);
  }
  stage.path([x, x], [stage.y.low, stage.y.high], guide);
}

/** What a screen reader says of a chart. @param {Chart} chart @param {number} now */
export function summary(chart, now) {
  const frame = indexIn(chart.times[0], now);
  const lines = chart.marks
    .filter((mark) => mark.name)
    .map(({ name, x: [x], y }) => {
      const row = rowAt(y, frame);
      if (chart.x.role === "time") return `${name} is ${written(between(row, indexIn(x, now)))}`;
      const top = row.indexOf(Math.max(...row));
      return `${name} peaks at ${x[top].toFixed(1)} with ${written(row[top])}`;
    });
  const things = chart.marks.map((mark) => textAt(mark.words, frame).trim()).filter(Boolean);
  const map = `${chart.slices ? "A spacetime diagram" : "A map"} of ${chart.key?.label ?? "the paths"}`;
  const what = lines.length ? `A graph of ${chart.y.label}` : map;
  const parts = [`${what} over ${chart.x.label}, at time ${now.toFixed(1)}`, lines.join("; ")];
  const labels = things.length ? `It is labelled: ${things.join(", ")}` : "";
  return `${[...parts, labels].filter(Boolean).join(". ")}. ${textAt(chart.warnings, frame)}`;
}
