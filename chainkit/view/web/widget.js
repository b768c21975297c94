// The player as an anywidget, among the ipywidgets of the board. __init__.py has the traits.

import { button, element } from "./dom.js";
import { bytesOf } from "./film.js";
import { keepAddress, ON_PAGE, openingQuery, watchServer } from "./page.js";
import { Player } from "./player.js";

/** @import {AnyModel} from "@anywidget/types" */

/** ipywidgets gives a slider's handle no name, and only its label a tooltip. @param {Element} root */
function nameSliders(root) {
  for (const slider of root.querySelectorAll(".widget-slider")) {
    const label = slider.querySelector("label");
    slider.setAttribute("title", label?.title ?? "");
    slider.querySelector(".noUi-handle")?.setAttribute("aria-label", label?.textContent ?? "");
  }
}

/** ipywidgets would read a typed "1,5" as 1. @param {Event & {key?: string}} event */
function readComma({ target, type, key }) {
  if (!(target instanceof HTMLElement) || !target.matches(".widget-readout")) return;
  if (type === "blur" || key === "Enter") target.textContent = target.innerText.replace(",", ".");
}

/** Only the view in which a button was pressed takes the file. @param {Element} root @param {AnyModel} model */
function takeFiles(root, model) {
  let wanted = 0;
  root.addEventListener("click", ({ target }) => {
    if (target instanceof Element && target.closest(".ck-downloads button")) wanted++;
  });
  model.on("msg:custom", ({ file, base64 }) => {
    if (!file || !wanted) return;
    wanted--;
    const href = URL.createObjectURL(new Blob([bytesOf(base64)]));
    element("a", { href, download: file }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

/** @param {HTMLElement} root @param {Player} player @param {AnyModel} model */
function joinBoard(root, player, model) {
  root.dataset.lmSuppressShortcuts = "true"; // Or JupyterLab would take the arrows and the space.
  nameSliders(root);
  new MutationObserver((changes) => {
    const added = changes.flatMap((change) => [...change.addedNodes]);
    if (added.some((node) => node instanceof Element)) nameSliders(root);
  }).observe(root, { childList: true, subtree: true });
  for (const type of ["keydown", "blur"]) root.addEventListener(type, readComma, true);
  root.addEventListener("pointerdown", ({ target }) => {
    player.held = target instanceof Element && Boolean(target.closest(".ck-sliders"));
    const release = () => {
      player.held = false;
      player.redraw();
    };
    for (const end of ["pointerup", "pointercancel"])
      addEventListener(end, release, { once: true });
  });
  takeFiles(root, model);
  if (ON_PAGE) watchServer(root);
  // JupyterLab scrolls to the cell that was run last, but before its output has a height.
  if (root.closest(".jp-Cell.jp-mod-active")) root.scrollIntoView({ block: "start" });
}

/** @param {{model: AnyModel, el: HTMLElement}} view */
function render({ model, el }) {
  let [reporting, duration] = [false, 0];
  const player = new Player(el, () => {
    reporting = true;
    for (const [name, value] of Object.entries({
      time: clock.time,
      playing: clock.playing,
      view: player.view,
    })) {
      model.set(name, value);
    }
    reporting = false;
    model.save_changes();
  });
  const { clock } = player;
  player.tools.append(button("Reset", "Reset this scene", () => model.send({ reset: true })));

  /** @type {Record<string, (value: any) => void>} */
  const followers = {
    film: (film) => {
      player.load(film);
      // A time from Python may have come before the longer film that has it.
      if (model.get("time") > duration) clock.seek(model.get("time"));
      duration = clock.duration;
    },
    time: (time) => clock.set(time, clock.playing),
    playing: (playing) =>
      clock.playing && !playing ? clock.rest() : clock.set(clock.time, playing),
    view: (view) => player.choose(view),
    outdated: (outdated) => {
      player.behind = outdated;
      player.redraw();
    },
  };
  for (const [name, follow] of Object.entries(followers)) {
    follow(model.get(name));
    model.on(`change:${name}`, () => reporting || follow(model.get(name)));
  }
  model.on("msg:custom", ({ cue }) => cue && clock.cue());
  if (ON_PAGE) {
    const write = keepAddress(player.tools, () => model.get("address"));
    model.on("change:address", write);
    model.on("change:film", write);
    model.send({ query: openingQuery() });
  }

  // The board is there once a panel has a size.
  const arrival = new ResizeObserver(() => {
    const root = el.closest(".ck-explorer");
    if (!(root instanceof HTMLElement)) return;
    arrival.disconnect();
    joinBoard(root, player, model);
  });
  arrival.observe(player.panels[0].canvas);
}

export default { render };
