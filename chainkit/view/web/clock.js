// The time, and the buttons and the slider that move it.

import { button, element, setText, stillPreferred } from "./dom.js";
import { clamp } from "./film.js";

const STEPS = 10; // Computed frames in a unit of time, as in answers.py. The time rests on one.
const SPEED = 1 / 600; // Units of time in a millisecond: 10 L take six seconds.
const SLOW = 1 / 4;
const STILL = 0.7; // The share of the run that stands in for a film, if motion is not wanted.
const [PLAY, PAUSE] = ["▶\ufe0e", "❚❚"];

export class Clock {
  time = 0;
  playing = false;
  duration = 10;
  #slow = false;

  /** @param {() => void} moved @param {() => void} settled Called when it starts or comes to rest. */
  constructor(moved, settled) {
    this.moved = moved;
    this.settled = settled;
    this.toggle = button(PLAY, "Play", () => (this.playing ? this.rest() : this.play()));
    const slow = button("¼×", "Slow motion", () => {
      this.#slow = !this.#slow;
      slow.ariaPressed = `${this.#slow}`;
    });
    slow.ariaPressed = "false";
    this.slider = element("input", {
      type: "range",
      min: "0",
      step: "any",
      "aria-label": "time t/L",
    });
    this.slider.addEventListener("input", () => this.seek(this.slider.valueAsNumber));
    this.slider.addEventListener("change", () => this.rest());
    this.slider.addEventListener("keydown", (press) => {
      const steps = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[press.key];
      if (!steps) return;
      press.preventDefault();
      this.step(steps);
    });
    this.readout = element("span", { class: "ck-time", "aria-hidden": "true" });
    const back = button("‹", "One step back", () => this.step(-1));
    const forward = button("›", "One step forward", () => this.step(1));
    const parts = [this.toggle, back, forward, slow, this.slider, this.readout];
    this.element = element("div", { class: "ck-clock" }, ...parts);
  }

  /** Sets the state without reporting it. @param {number} time @param {boolean} playing */
  set(time, playing) {
    this.time = clamp(time, 0, this.duration);
    this.playing = playing;
    this.slider.max = `${this.duration}`;
    this.slider.valueAsNumber = this.time;
    if (!playing) this.slider.ariaValueText = this.time.toFixed(1);
    setText(this.readout, `time ${this.time.toFixed(1)}`);
    setText(this.toggle, playing ? PAUSE : PLAY);
    this.toggle.title = this.toggle.ariaLabel = playing ? "Pause" : "Play";
    this.moved();
  }

  /** @param {number} time */
  seek(time) {
    this.set(time, false);
  }

  rest() {
    this.step(0);
  }

  /** @param {number} steps */
  step(steps) {
    this.set((Math.round(this.time * STEPS) + steps) / STEPS, false);
    this.settled();
  }

  play() {
    this.set(this.time < this.duration ? this.time : 0, true);
    this.settled();
  }

  /** Starts a scene, which nobody has asked to see in motion. */
  cue() {
    this.seek(stillPreferred() ? STILL * this.duration : 0);
    if (stillPreferred()) this.rest();
    else this.play();
  }

  /** @param {number} elapsed Milliseconds. */
  advance(elapsed) {
    if (!this.playing) return;
    this.set(this.time + elapsed * SPEED * (this.#slow ? SLOW : 1), true);
    if (this.time === this.duration) this.rest();
  }
}
