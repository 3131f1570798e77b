// Pointing things out, wherever they are drawn: in a post, in the diagram, or both.

/** @typedef {"refused" | "holds" | "next" | "inspected" | "alarmed"} MarkName */

/** @type {Map<MarkName, Set<string>>} */
const marked = new Map();

/**
 * Gives this class to these elements and to no others.
 * @param {MarkName} name
 * @param {string[]} elements
 */
export function mark(name, elements) {
  marked.set(name, new Set(elements));
  applyMarks();
}

/** To be called after drawing anew. */
export function applyMarks() {
  for (const node of document.querySelectorAll("[data-element]")) {
    const element = node.getAttribute("data-element") ?? "";
    marked.forEach((elements, name) => node.classList.toggle(name, elements.has(element)));
  }
}

/**
 * Scrolls to an element, in its post if it has one.
 * @param {string} element
 */
export function reveal(element) {
  const node = [...document.querySelectorAll(`[data-element="${CSS.escape(element)}"]`)].at(-1);
  node?.scrollIntoView({ block: "nearest", inline: "nearest" });
}
