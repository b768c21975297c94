// The explorer in the book: the player, with films that the build has stored. docs/films.py makes them.

import { button, element } from "./dom.js";
import { bytesOf } from "./film.js";
import { Player } from "./player.js";
import { stopsFor, storedNote } from "./stops.js";

/** @import {Control} from "./stops.js" */
/** @typedef {{name: string, title: string, link: string, controls: Control[]}} Scene */

/** Undoes `shortened` of docs/films.py, in place. @param {any} value @returns {any} */
function restored(value) {
  if (value === null || typeof value !== "object") return value;
  if (!value.bends) {
    for (const name of Object.keys(value)) value[name] = restored(value[name]);
    return value;
  }
  const [slopes, heights] = [0, 0].map(() => new Int32Array(value.units.length));
  return value.bends.map((/** @type {number[]} */ row) =>
    Float32Array.from(row, (bend, n) => {
      slopes[n] += bend;
      heights[n] += slopes[n];
      return heights[n] * value.units[n];
    }),
  );
}

/** A script is the one thing that a page may load from file://. @param {string} src */
function fetchFilm(src) {
  return new Promise((done, fail) => {
    const script = element("script", { src });
    script.onerror = fail;
    script.onload = () => {
      const packed = new Blob([bytesOf(script.dataset.film ?? "")]).stream();
      script.remove();
      const text = new Response(packed.pipeThrough(new DecompressionStream("gzip"))).text();
      done(text.then((json) => restored(JSON.parse(json))));
    };
    document.head.append(script);
  });
}

/** @param {HTMLElement} root */
function showcase(root) {
  const /** @type {Scene[]} */ scenes = JSON.parse(root.dataset.scenes ?? "");
  const [menu, sentence, panels, sliders, status] = [
    "scenes",
    "sentence",
    "canvas",
    "sliders",
    "note",
  ].map((name) => element("div", { class: `ck-${name}` }));
  status.role = "status";
  root.replaceChildren(
    element("div", { class: "ck-board" }, menu, sentence, panels, sliders, status, storedNote()),
  );
  const player = new Player(panels, () => {});
  let [wanted, cued] = ["", false];

  const show = async (/** @type {Scene} */ scene, /** @type {number} */ combination) => {
    const src = `${root.dataset.root}_static/films/${scene.name}-${combination}.js`;
    [wanted, player.behind] = [src, true];
    player.redraw();
    const stored = await fetchFilm(src).catch(() => null);
    if (wanted !== src) return;
    status.textContent = stored?.status ?? "This run could not be loaded.";
    if (!stored) return;
    const link = element("a", { href: root.dataset.root + scene.link }, "Read why ›");
    sentence.replaceChildren(`${stored.sentence} `, link);
    player.behind = false;
    player.load(stored.film);
    if (cued) player.clock.cue();
    cued = false;
  };
  const enter = (/** @type {Scene} */ scene) => {
    for (const one of menu.children) one.ariaPressed = `${one.textContent === scene.title}`;
    cued = true;
    player.choose("curves");
    sliders.replaceChildren(stopsFor(scene.controls, (combination) => show(scene, combination)));
  };
  menu.append(...scenes.map((scene) => button(scene.title, scene.title, () => enter(scene))));
  enter(scenes[0]);
}

for (const root of document.querySelectorAll("[data-scenes]")) {
  if (root instanceof HTMLElement) showcase(root);
}
