// Drawing one chart on a canvas.

import { clamp, rowAt, textAt } from "./film.js";
import { sharesOf, spacedTicks, valueAt } from "./rulers.js";
import { shaded, themed } from "./shading.js";

/** @import {Chart, Mark, Ruler} from "./film.js" */
/** @import {Theme} from "./shading.js" */

// The margins around the axes, in heights of the text.
const [LEFT, RIGHT, TOP, BOTTOM] = [4.1, 0.9, 2, 2.9];
const KEY_ROOM = 1.1; // More at the top, for a colour key.
const TICK = 5;

/** @type {WeakMap<Chart, {dark: boolean, map: OffscreenCanvas, bar: OffscreenCanvas}>} */
const images = new WeakMap();

export class Stage {
  /**
   * Clears the canvas, and gives it one pixel for each of the screen's.
   * @param {HTMLCanvasElement} canvas @param {Chart} chart @param {Theme} theme
   * @param {Ruler} y The vertical axis, which may be on its way to the chart's.
   */
  constructor(canvas, chart, y, theme) {
    const { clientWidth: width, clientHeight: height } = canvas;
    const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) {
      Object.assign(canvas, { width: across, height: down });
    }
    const { fontSize, fontFamily } = getComputedStyle(canvas);
    this.em = Number.parseFloat(fontSize);
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.pen.setTransform(across / width, 0, 0, down / height, 0, 0);
    this.pen.clearRect(0, 0, width, height);
    Object.assign(this.pen, { font: `${fontSize} ${fontFamily}`, textBaseline: "middle" });
    this.pen.lineJoin = "round";
    this.chart = chart;
    this.y = y;
    this.theme = theme;
    this.left = LEFT * this.em;
    this.top = (TOP + (chart.key ? KEY_ROOM : 0)) * this.em;
    this.width = width - this.left - RIGHT * this.em;
    this.height = height - this.top - BOTTOM * this.em;
    if (chart.slices) {
      const aspect = (chart.x.high - chart.x.low) / (y.high - y.low);
      this.width = Math.min(this.width, this.height * aspect);
      this.height = this.width / aspect;
    }
    const [sharesX, sharesY] = [sharesOf(chart.x), sharesOf(y)];
    this.across = (/** @type {number} */ value) => this.left + this.width * sharesX(value);
    this.down = (/** @type {number} */ value) => this.top + this.height * (1 - sharesY(value));
  }

  /** The shares of both axes at a pixel. @param {number} left @param {number} top */
  sharesAt(left, top) {
    return [(left - this.left) / this.width, 1 - (top - this.top) / this.height];
  }

  /** @param {number} frame */
  draw(frame) {
    this.#shading();
    this.#axes();
    for (const mark of this.chart.marks) this.mark(mark, frame);
  }

  /** @param {Mark} mark @param {number} frame */
  mark(mark, frame) {
    const [x, y] = [rowAt(mark.x, frame), rowAt(mark.y, frame)];
    const [left, top, [share]] = [this.across(x[0]), this.down(y[0]), rowAt(mark.share, frame)];
    const words = textAt(mark.words, frame);
    if (mark.kind === "text") {
      const width = this.pen.measureText(words).width;
      const start = clamp(left - share * width, this.left, this.left + this.width - width);
      const middle = clamp(top, this.top + 1.3 * this.em, this.top + this.height) - 0.7 * this.em;
      this.#write(words, start, middle, "left", mark.colour, true);
    } else if (mark.kind === "disc") {
      this.disc(x[0], y[0], mark.width / 2, mark.colour, share);
      this.#write(words, left, top + mark.width / 2 + 0.7 * this.em, "center", "ink", true);
    } else this.path(x, y, mark);
  }

  /** A line or an area. @param {ArrayLike<number>} x @param {ArrayLike<number>} y @param {Partial<Mark>} look */
  path(x, y, { kind = "line", colour = "ink", width = 1, dash = [], alpha = 1 }) {
    const { pen } = this;
    pen.save();
    pen.beginPath();
    pen.rect(this.left, this.top - width, this.width, this.height + 2 * width);
    pen.clip();
    pen.beginPath();
    for (let n = 0; n < x.length; n++) pen.lineTo(this.across(x[n]), this.down(y[n]));
    pen.fillStyle = pen.strokeStyle = themed(colour, this.theme);
    Object.assign(pen, { globalAlpha: alpha, lineWidth: width });
    pen.setLineDash(dash.map((length) => length * width));
    if (kind === "area") pen.fill();
    else pen.stroke();
    pen.restore();
  }

  /** @param {number} x @param {number} y @param {number} radius @param {string} colour @param {number} full */
  disc(x, y, radius, colour, full) {
    const [{ pen }, left, top] = [this, this.across(x), this.down(y)];
    if (!this.sharesAt(left, top).every((share) => Math.abs(share - 0.5) < 0.505)) return;
    pen.beginPath();
    pen.arc(left, top, radius - 1, 0, 2 * Math.PI);
    pen.fillStyle = this.theme.paper;
    pen.fill();
    pen.fillStyle = pen.strokeStyle = themed(colour, this.theme);
    pen.lineWidth = 2;
    pen.stroke();
    pen.beginPath();
    pen.moveTo(left, top);
    pen.arc(left, top, radius - 1, -Math.PI / 2, Math.PI * (2 * full - 0.5));
    pen.fill();
  }

  /** @param {string} words @param {number} left @param {number} top @param {CanvasTextAlign} align */
  #write(words, left, top, align, colour = "ink", halo = false) {
    Object.assign(this.pen, { textAlign: align, strokeStyle: this.theme.paper, lineWidth: 3 });
    if (halo) this.pen.strokeText(words, left, top);
    this.pen.fillStyle = themed(colour, this.theme);
    this.pen.fillText(words, left, top);
  }

  #axes() {
    const { pen, left, top, width, height, em, chart } = this;
    pen.fillStyle = this.theme.ink;
    pen.fillRect(left - 1, top, 1, height + 1);
    pen.fillRect(left, top + height, width, 1);
    for (const [share, name] of spacedTicks(chart.x, (2.3 * em) / width)) {
      pen.fillRect(Math.round(left + share * width - 0.5), top + height, 1, TICK);
      this.#write(name, left + share * width, top + height + em, "center");
    }
    for (const [share, name] of spacedTicks(this.y, (1.15 * em) / height)) {
      pen.fillRect(left - TICK, Math.round(top + (1 - share) * height - 0.5), TICK, 1);
      this.#write(name, left - TICK - 2, top + (1 - share) * height, "right");
    }
    this.#write(chart.x.label, left + width / 2, top + height + 2.2 * em, "center");
    this.#write(this.y.label, em / 2, top - 1.2 * em, "left");
  }

  #shading() {
    const { pen, left, top, width, height, em, chart, theme } = this;
    const { shading, key } = chart;
    if (!shading || !key) return;
    let image = images.get(chart);
    if (image?.dark !== theme.dark) {
      const scale = [new Float32Array(128).map((_, n) => valueAt(key, n / 127))];
      image = {
        dark: theme.dark,
        map: shaded(shading, key, theme),
        bar: shaded(scale, key, theme),
      };
      images.set(chart, image);
    }
    // The first and the last value lie on the edges, so half of their pixels is cut off.
    const [columns, rows] = [image.map.width - 1 || 0.5, image.map.height - 1];
    pen.drawImage(image.map, 0.5, 0.5, columns, rows, left, top, width, height);

    const length = Math.min(0.42 * pen.canvas.clientWidth, 16 * em);
    const start = pen.canvas.clientWidth - length - 1.5 * em;
    pen.drawImage(image.bar, start, 0.3 * em, length, 0.7 * em);
    this.#write(key.label, start - em / 2, 0.65 * em, "right");
    for (const [share, name] of spacedTicks(key, (2.8 * em) / length)) {
      pen.fillRect(start + share * length, 0.7 * em, 1, 0.5 * em);
      this.#write(name, start + share * length, 1.75 * em, "center");
    }
  }
}
