// Controls that choose among stored results.

import { element } from "./dom.js";

/** @typedef {{label: string, stops: string[], start: number}} Control */

/**
 * Returns the controls. `choose` gets the number of a combination, with the last control fastest.
 * @param {Control[]} controls @param {(combination: number) => void} choose
 */
export function stopsFor(controls, choose) {
  const chosen = controls.map((control) => control.start);
  const report = () =>
    choose(controls.reduce((sum, one, n) => sum * one.stops.length + chosen[n], 0));
  const rows = controls.map(({ label, stops, start }, n) => {
    const numeric = !Number.isNaN(Number.parseFloat(stops[0]));
    const input = numeric
      ? element("input", { type: "range", max: `${stops.length - 1}` })
      : element("select", {}, ...stops.map((stop, index) => new Option(stop, `${index}`)));
    const value = element("b", { "aria-hidden": "true" });
    const follow = () => {
      chosen[n] = Number(input.value);
      input.ariaValueText = stops[chosen[n]];
      value.textContent = numeric ? stops[chosen[n]] : "";
    };
    input.value = `${start}`;
    follow();
    input.addEventListener("input", () => {
      follow();
      report();
    });
    return element("label", {}, label, value, input);
  });
  report();
  return element("div", { class: "ck-stops" }, ...rows);
}

export function storedNote() {
  const command = element("code", {}, "chainkit lab");
  const words = [
    "These are stored results. For live sliders, install chainkit and run ",
    command,
    ".",
  ];
  return element("p", { class: "ck-note" }, ...words);
}
