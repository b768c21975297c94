// A page without a kernel, of the book or of an export: its sliders, figures and equation numbers.

import { element } from "./dom.js";
import { stopsFor, storedNote } from "./stops.js";

/** view/stored.py writes the data. The picture is the next one. @param {HTMLElement} place */
function moveSliders(place) {
  const { controls, pictures } = JSON.parse(place.dataset.stops ?? "");
  const image = place.closest(".cell, .jp-Cell")?.querySelector("img");
  if (!image) return;
  const status = element("div", { class: "ck-note ck-verdict" });
  let moved = false;
  const stops = stopsFor(controls, (combination) => {
    const [source, verdict] = pictures[combination];
    status.innerHTML = verdict;
    image.style.visibility = source ? "" : "hidden";
    if (moved && source) image.src = source;
  });
  moved = true;
  // The other pictures are fetched once a hand is on its way.
  for (const type of ["pointerenter", "focusin"]) {
    const fetchAll = () => pictures.map((/** @type {string[]} */ [src]) => element("img", { src }));
    stops.addEventListener(type, fetchAll, { once: true });
  }
  place.append(stops);
  image.after(status, storedNote());
}

/** Opens a figure at its full size, which a phone can pan. @param {HTMLImageElement} image */
function makeOpenable(image) {
  const open = () => {
    const close = element("button", { type: "button" }, "Close");
    const whole = element("img", { src: image.src, alt: image.alt });
    const dialog = element("dialog", { class: "ck-zoom" }, close, whole);
    dialog.addEventListener("click", () => dialog.close());
    dialog.addEventListener("close", () => dialog.remove());
    document.body.append(dialog);
    dialog.showModal();
  };
  Object.assign(image, { tabIndex: 0, title: "Enlarge" });
  image.addEventListener("click", open);
  image.addEventListener("keydown", ({ key }) => key === "Enter" && setTimeout(open));
}

/** In an export, turns "(4.2)" into a link. MathJax has given that equation an id. */
function linkEquations() {
  for (const part of document.querySelectorAll(".jp-RenderedHTMLCommon :is(p, li, em, strong)")) {
    for (const text of [...part.childNodes].filter((node) => node instanceof Text)) {
      const pieces = text.data.split(/(?<!\w)(\(\d+\.\d+\))/).map((piece) => {
        const id = `mjx-eqn:${piece.slice(1, -1)}`;
        return document.getElementById(id) ? element("a", { href: `#${id}` }, piece) : piece;
      });
      text.replaceWith(...pieces);
    }
  }
}

for (const place of document.querySelectorAll("[data-stops]")) {
  if (place instanceof HTMLElement) moveSliders(place);
}
for (const image of document.querySelectorAll("figure img")) {
  if (image instanceof HTMLImageElement) makeOpenable(image);
}
addEventListener("load", () =>
  Reflect.get(window, "MathJax")?.startup?.promise.then(linkEquations),
);
