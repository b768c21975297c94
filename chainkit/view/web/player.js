// Three panels and a clock that play a film. Nothing here needs a kernel.

import { Clock } from "./clock.js";
import { element } from "./dom.js";
import { decoded } from "./film.js";
import { Panel } from "./panel.js";

/** @import {Chart, Film} from "./film.js" */

const FRAME = 1000 / 60;
const LONGEST = 100; // Milliseconds that one frame may count for, so a hidden page does not skip.

export class Player {
  /** Whether a slider is being dragged. */ held = false;
  /** Whether the controls have left the film behind. */ behind = false;
  view = "curves";
  /** @type {Film | undefined} */ #film;
  /** @type {Record<string, Chart>} The latest version of each. */ #charts = {};
  /** @type {Panel | undefined} */ #pointed;
  #shown = "";
  #visible = true;
  #request = 0;
  #last = 0;

  /** @param {HTMLElement} parent @param {() => void} settled Told of a new view, and by the clock. */
  constructor(parent, settled) {
    this.clock = new Clock(this.redraw, settled);
    this.panels = ["large", "diagram", "occupation"].map((name) => new Panel(name, this));
    this.menu = element("select");
    this.menu.addEventListener("change", () => {
      this.choose(this.menu.value);
      settled();
    });
    this.tools = element("div", { class: "ck-tools" }, element("label", {}, "show ", this.menu));
    parent.append(...this.panels.map((panel) => panel.element), this.clock.element, this.tools);

    const seen = new Map();
    const watcher = new IntersectionObserver((entries) => {
      for (const entry of entries) seen.set(entry.target, entry.isIntersecting);
      this.#visible = [...seen.values()].includes(true);
      this.redraw();
    });
    for (const part of parent.children) watcher.observe(part);
    // JupyterLab and the book note a new theme on the body, and the page follows the system's.
    new MutationObserver(this.redraw).observe(document.body, { attributes: true });
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", this.redraw);
  }

  /** @param {unknown} encoded */
  load(encoded) {
    const /** @type {Film} */ film = decoded(encoded);
    const same = film.name === this.#film?.name;
    if (`${film.views}` !== `${this.#film?.views}`) {
      this.menu.replaceChildren(...film.views.map((view) => new Option(view)));
    }
    this.#charts = { ...this.#charts, ...film.charts };
    this.#film = film;
    this.clock.duration = film.duration;
    this.clock.set(this.clock.time, this.clock.playing);
    this.choose(this.view, same);
  }

  /** @param {string} view */
  choose(view, sameScene = true) {
    const views = this.#film?.views ?? [view];
    const shown = views.includes(view) ? view : views[0];
    const [large, diagram, occupation] = this.panels;
    large.show(this.#charts[shown] ?? large.chart, sameScene && shown === this.#shown);
    diagram.show(this.#charts.diagram, sameScene);
    occupation.show(this.#charts.occupation, sameScene);
    this.view = view;
    this.menu.value = this.#shown = shown;
    this.redraw();
  }

  /** @param {Chart} chart */
  outdated(chart) {
    return this.behind || !Object.values(this.#film?.charts ?? {}).includes(chart);
  }

  /** @param {Panel} panel */
  pointAt(panel) {
    if (panel.pointed) {
      for (const other of this.panels) if (other !== panel) other.pointed = null;
      this.#pointed = panel;
    }
    this.redraw();
  }

  /** Asks for one frame. A page that is hidden, or has nothing that moves, draws no more. */
  redraw = () => {
    if (this.#request || !this.#visible) return;
    this.#request = requestAnimationFrame((now) => this.#draw(now));
  };

  /** @param {number} now */
  #draw(now) {
    const elapsed = this.#last ? Math.min(now - this.#last, LONGEST) : FRAME;
    this.clock.advance(elapsed);
    this.#request = 0;
    const event = this.#pointed?.event ?? null;
    const gliding = this.panels.map((panel) => panel.draw(event, elapsed)).includes(true);
    this.#last = gliding || this.clock.playing ? now : 0;
    if (this.#last) this.redraw();
  }
}
