// What the explorer does only as a page of its own: keep the address, and watch the server.

import { button, element, setText } from "./dom.js";

const SETTLED = 400; // Milliseconds. Safari allows three changes of the address in a second.
const PULSE = 2000; // Between looks at the server.
/** @type {Record<number, string>} By the status of its reply. */
const TROUBLE = {
  0: "The server has stopped. Start it again with “chainkit explore”.",
  403: "The server was started again, and has a new address. Open the one that it printed.",
  404: "This page has lost its calculation. Reload it to go on.",
};

export const ON_PAGE = "voila" in document.body.dataset;

/** The page's query. The token has done its work by now, and a projector should not show it. */
export function openingQuery() {
  const query = new URLSearchParams(location.search);
  query.delete("token");
  return `${query}`;
}

/** Returns a function to call when `query` has changed. @param {HTMLElement} tools @param {() => string} query */
export function keepAddress(tools, query) {
  const link = () => `${location.origin}${location.pathname}?${query()}`;
  const copy = button("Copy link", "Copy link to this picture", async () => {
    await navigator.clipboard.writeText(link());
    copy.textContent = "Copied";
    setTimeout(() => setText(copy, "Copy link"), PULSE);
  });
  tools.append(copy);
  let timer = 0;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(() => history.replaceState(null, "", link()), SETTLED);
  };
}

/** Without a server the film still plays, so only the other controls stop. @param {HTMLElement} root */
export function watchServer(root) {
  const settings = document.getElementById("jupyter-config-data")?.textContent;
  const { baseUrl, kernelId } = JSON.parse(settings ?? "{}");
  const warning = element("div", { class: "ck-lost", role: "alert" });
  root.prepend(warning);
  setInterval(async () => {
    if (document.hidden) return;
    const reply = await fetch(`${baseUrl}api/kernels/${kernelId}`).catch(() => null);
    setText(warning, reply?.ok ? "" : (TROUBLE[reply?.status ?? 0] ?? TROUBLE[404]));
    for (const part of root.querySelectorAll(".ck-scenes, .ck-sliders, .ck-status, .ck-more")) {
      part.toggleAttribute("inert", !reply?.ok);
    }
  }, PULSE);
}
