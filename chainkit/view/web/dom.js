// Making elements.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Record<string, string>} attributes @param {(Node | string)[]} children
 */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** @param {string} text @param {string} name For a screen reader, and as a tooltip. @param {() => void} action */
export function button(text, name, action) {
  const made = element("button", { type: "button", title: name, "aria-label": name }, text);
  made.addEventListener("click", action);
  return made;
}

/** Changes a text only if it differs, which spares the layout. @param {Node} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function stillPreferred() {
  return matchMedia("(prefers-reduced-motion: reduce)").matches;
}
