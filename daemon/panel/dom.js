// Building the page. Strings only ever become text nodes, so a label cannot become markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} Attributes */

/**
 * @template {Element} E
 * @param {E} node
 * @param {string[]} classes
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function fill(node, classes, attributes, children) {
  if (classes.length) node.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.slice("on".length), value);
    else if (value !== undefined && value !== false) node.setAttribute(name, value === true ? "" : String(value));
  }
  node.append(...present(children));
  return node;
}

/** @param {Child[]} children */
const present = (children) => /** @type {(Node | string)[]} */ (children.filter(Boolean));

/**
 * @param {string} selector A tag and its classes: "p.hint".
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElement(tag), classes, attributes, children);
}

/**
 * @param {string} selector
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, attributes, children);
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * A copy of one of the drawings in index.html.
 * @param {string} name
 */
export function drawing(name) {
  const template = /** @type {HTMLTemplateElement} */ (byId("drawings"));
  return /** @type {SVGElement} */ (template.content.querySelector(`.${name}-art`)?.cloneNode(true));
}

/**
 * @param {string} text
 * @param {string} key Tells it from other buttons with this text.
 * @param {() => unknown} act
 */
export function button(text, key, act, selector = "button") {
  return html(selector, { type: "button", "data-key": key, onclick: act }, text);
}

/**
 * Gives `parent` these children, but keeps what has not changed: an update must not swallow a click that is half made,
 * close a menu or lose the keyboard's place.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function refresh(parent, ...children) {
  const key = parent.contains(document.activeElement) && document.activeElement?.getAttribute("data-key");
  merge(parent, html("div", {}, ...children));
  const successor = key && parent.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (successor instanceof HTMLElement) successor.focus({ preventScroll: true });
}

/**
 * @param {Node} old
 * @param {Node} fresh
 */
function merge(old, fresh) {
  const wanted = [...fresh.childNodes];
  [...old.childNodes].slice(wanted.length).forEach((node) => node.remove());
  wanted.forEach((node, index) => {
    const have = old.childNodes[index];
    if (have instanceof HTMLDetailsElement && node instanceof HTMLDetailsElement) node.open = have.open;
    if (!have) old.appendChild(node);
    else if (have.cloneNode().isEqualNode(node.cloneNode())) merge(have, node);
    else have.replaceWith(node);
  });
}

/**
 * Like a click, but also for a second finger while the first holds a button: browsers make no click of that.
 * @param {HTMLElement | SVGElement} node
 * @param {() => unknown} act
 */
export function onTap(node, act) {
  const target = /** @type {HTMLElement} */ (node);
  target.addEventListener("click", () => act());
  /** @type {PointerEvent | undefined} */
  let down;
  target.addEventListener("pointerdown", (event) => (down = event));
  target.addEventListener("pointerup", (event) => {
    const isSecondFinger = event.pointerType === "touch" && !event.isPrimary;
    if (isSecondFinger && down && Math.hypot(event.x - down.x, event.y - down.y) < 24) act();
  });
}

/**
 * Reads or writes a preference. Private windows may have nowhere to keep it.
 * @param {string} name
 * @param {string} [value]
 */
export function preference(name, value) {
  try {
    if (value !== undefined) localStorage.setItem(name, value);
    return localStorage.getItem(name);
  } catch {
    return null;
  }
}
