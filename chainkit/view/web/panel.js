// One panel: its canvas, the words on it, and the pointer or the keys that explore it.

import { element, setText, stillPreferred } from "./dom.js";
import { clamp, indexIn, textAt } from "./film.js";
import { eventAt, markEvent, readings, summary, timeAt } from "./probe.js";
import { glided, valueAt } from "./rulers.js";
import { themed, themeOf } from "./shading.js";
import { Stage } from "./stage.js";

/** @import {Chart, Mark, Ruler} from "./film.js" */
/** @import {Player} from "./player.js" */
/** @import {Moment} from "./probe.js" */

/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
const KEY_STEP = 1 / 48; // Of an axis: half a width in the first scene.
const FINGER = 24; // Pixels from "now" within which a touch drags it, and does not scroll.
const LATE = 0.051; // A chart whose frames end more than half a step from the time is outdated.

export class Panel {
  /** @type {Chart | undefined} */ chart;
  /** @type {Stage | undefined} */ stage;
  /** @type {number[] | null} The shares of both axes that are pointed at. */ pointed = null;
  /** @type {Ruler | undefined} The vertical axis that is aimed for. */ #goal;
  #dragging = false;
  /** @type {unknown[]} What the legend was made from. */ #listed = [];

  /** @param {string} name @param {Player} player */
  constructor(name, player) {
    this.player = player;
    this.canvas = element("canvas", { role: "img", tabindex: "0" });
    this.legend = element("div", { class: "ck-legend" });
    this.readout = element("output", { class: "ck-readout" });
    this.warning = element("div", { class: "ck-warning" });
    const frame = element("div", { class: "ck-frame" }, this.canvas, this.warning, this.readout);
    this.element = element("div", { class: `ck-panel ck-${name}` }, this.legend, frame);
    this.#listen();
    new ResizeObserver(player.redraw).observe(this.canvas);
  }

  /** @param {Chart | undefined} chart @param {boolean} same Whether it goes on from the last one. */
  show(chart, same) {
    this.chart = chart;
    if (!same) this.stage = this.#goal = undefined;
  }

  /** @returns {[number, number] | null} The values that are pointed at. */
  get point() {
    const { pointed, stage } = this;
    return pointed && stage
      ? [valueAt(stage.chart.x, pointed[0]), valueAt(stage.y, pointed[1])]
      : null;
  }

  /** Returns whether the axis is still moving. @param {Moment | null} event @param {number} elapsed */
  draw(event, elapsed) {
    const { chart, canvas, player } = this;
    if (!chart || !canvas.clientWidth) return false;
    // While a slider is held, the axis stays for as long as the curves fit.
    const fits = this.#goal && chart.y.low >= this.#goal.low && chart.y.high <= this.#goal.high;
    const goal = player.held && fits && chart.y.knee ? (this.#goal ?? chart.y) : chart.y;
    const y = this.stage && !stillPreferred() ? glided(this.stage.y, goal, elapsed) : goal;
    const [{ time }, [times]] = [player.clock, chart.times];
    const frame = indexIn(times, time);
    this.#goal = goal;
    this.stage = new Stage(canvas, chart, y, themeOf(canvas));
    this.stage.draw(frame);
    if (event) markEvent(this.stage, event, time, this.point);

    const late = Math.abs(clamp(time, times[0], times[times.length - 1]) - time) > LATE;
    this.element.classList.toggle("ck-outdated", late || player.outdated(chart));
    if (!player.clock.playing || !canvas.ariaLabel) canvas.ariaLabel = summary(chart, time);
    // A panel that has the time as an axis shows all of its frames at once.
    const warnings =
      chart.x.role === "time" ? chart.warnings.filter(Boolean).slice(-1) : chart.warnings;
    setText(this.warning, textAt(warnings, frame));
    setText(this.readout, this.point ? readings(chart, ...this.point, frame).join("\n") : "");
    this.readout.classList.toggle("ck-left", (this.pointed?.[0] ?? 0) > 0.5);
    if (this.#listed[0] !== chart || this.#listed[1] !== this.stage.theme.dark)
      this.#list(this.stage);
    return y !== goal;
  }

  /** @param {Stage} stage */
  #list({ chart, theme }) {
    const entry = (/** @type {Mark} */ { colour, width, dash, alpha, name }) => {
      const kind = dash.length ? (dash[0] > 2 ? "dashed" : "dotted") : "solid";
      const style = `border-top: ${Math.ceil(width)}px ${kind} ${themed(colour, theme)}; opacity: ${alpha}`;
      return element("span", {}, element("i", { style }), name);
    };
    this.legend.replaceChildren(...chart.legend.map(entry));
    this.#listed = [chart, theme.dark];
  }

  /** @param {number[] | null} shares */
  #point(shares) {
    this.pointed = shares?.map((share) => clamp(share, 0, 1)) ?? null;
    this.player.pointAt(this);
  }

  /** @param {{clientX: number, clientY: number}} pointer */
  #sharesAt({ clientX, clientY }) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return this.stage?.sharesAt(clientX - left, clientY - top) ?? [0, 0];
  }

  /** The time under a pointer, or NaN. @param {{clientX: number, clientY: number}} pointer */
  #timeAt(pointer) {
    const [{ chart }, [across, up]] = [this, this.#sharesAt(pointer)];
    return chart ? timeAt(chart, valueAt(chart.x, across), valueAt(chart.y, up)) : Number.NaN;
  }

  /** @param {{clientX: number, clientY: number}} pointer */
  #nearNow({ clientX, clientY }) {
    const [one, other] = [-FINGER, FINGER].map((step) =>
      this.#timeAt({
        clientX: clientX + (this.chart?.x.role === "time" ? step : 0),
        clientY: clientY - step,
      }),
    );
    return one <= this.player.clock.time && this.player.clock.time <= other;
  }

  #listen() {
    const { canvas, player } = this;
    const follow = (/** @type {PointerEvent} */ pointer) => {
      if (this.#dragging) player.clock.seek(this.#timeAt(pointer));
      canvas.style.cursor = this.#dragging || this.#nearNow(pointer) ? "grab" : "";
      this.readout.ariaLive = "off";
      this.#point(this.#dragging ? null : this.#sharesAt(pointer));
    };
    canvas.addEventListener("pointerdown", (pointer) => {
      const mouse = pointer.pointerType === "mouse" && !Number.isNaN(this.#timeAt(pointer));
      this.#dragging = mouse || this.#nearNow(pointer);
      if (this.#dragging) canvas.setPointerCapture(pointer.pointerId);
      follow(pointer);
    });
    canvas.addEventListener("pointermove", follow);
    canvas.addEventListener("lostpointercapture", () => {
      if (this.#dragging) player.clock.rest();
      this.#dragging = false;
    });
    const noScroll = (/** @type {Event} */ touch) => this.#dragging && touch.preventDefault();
    canvas.addEventListener("touchstart", noScroll, { passive: false });
    // What a finger has touched stays marked until the next touch.
    canvas.addEventListener(
      "pointerleave",
      (one) => one.pointerType === "touch" || this.#point(null),
    );
    for (const end of ["blur", "pointercancel"])
      canvas.addEventListener(end, () => this.#point(null));
    canvas.addEventListener("keydown", (press) => {
      if (press.key === "Escape") this.#point(null);
      if (!(press.key in ARROWS)) return;
      press.preventDefault();
      this.readout.ariaLive = "polite";
      this.#point(
        (this.pointed ?? [0.5, 0.5]).map((one, n) => one + KEY_STEP * ARROWS[press.key][n]),
      );
    });
  }

  /** The event that is pointed at. */
  get event() {
    const { chart, point } = this;
    return chart && point && eventAt(chart, ...point, this.player.clock.time);
  }
}
