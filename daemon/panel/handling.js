// What a touch or a key does with an element, in a post or in the diagram.

import { nameOf, say, stateText } from "./words.js";

/** For each state, the move that a plain touch makes. The first state that holds counts. */
export const TOUCH = new Map([
  ["normal", "reverse"],
  ["reversed", "restore"],
  ["in", "take"],
  ["out", "return"],
  ["locked", "unlock"],
  ["unlocked", "lock"],
  ["open", "close"],
  ["opening", "close"],
  ["closed", "open"],
  ["closing", "open"],
  ["left", "right"],
  ["right", "left"],
  ["vacant", "occupy"],
  ["occupied", "vacate"],
  ["released", "hold"],
  ["held", "release"],
  ["on", "off"],
  ["off", "on"],
  ["ringing", "answer"],
  ["silent", "call"],
]);

/**
 * The move that a touch makes now, if any.
 * @param {import("./box.js").Box} box
 * @param {v1.Element} part
 * @param {string} [side] The half of a two-way crank.
 */
export function touchMove(box, part, side) {
  if (side) return box.is(part.element, "normal") ? side : "restore";
  const wanted = [...box.states(part.element).map((state) => TOUCH.get(state)), "operate", "ask"];
  return wanted.find((move) => move && part.moves.includes(move));
}

/**
 * Moves it, or tells about it if it is nothing to move.
 * @param {import("./box.js").Box} box
 * @param {v1.Element} part
 * @param {string} [side]
 */
export function touch(box, part, side) {
  const move = touchMove(box, part, side);
  if (move) box.move(`${part.element} ${move}`);
  else box.tell("inspect", part.element);
}

/**
 * A right click, a long touch or the key I tells about it.
 * @param {import("./box.js").Box} box
 * @param {v1.Element} part
 */
export function inspection(box, part) {
  const inspect = (/** @type {Event} */ event) => {
    event.preventDefault();
    box.tell("inspect", part.element);
  };
  return {
    oncontextmenu: inspect,
    onkeydown: (/** @type {KeyboardEvent} */ event) =>
      event.key === "i" && !event.ctrlKey && !event.metaKey && inspect(event),
  };
}

/**
 * All that a sighted signalman sees of it, in words.
 * @param {import("./box.js").Box} box
 * @param {v1.Element} part
 * @param {string} [side]
 */
export function spoken(box, part, side) {
  const move = touchMove(box, part, side);
  const freedom =
    move &&
    (box.isFree(part.element, move) ? say("free to move", "kan bewogen worden") : say("will not move", "zit vast"));
  const name = [nameOf(part), side && stateText(part, [side])].filter(Boolean).join(" ");
  return [name, part.label, stateText(part, box.states(part.element)), freedom].filter(Boolean).join(", ");
}

/**
 * Sets an attribute only if it differs, which spares the browser a new layout.
 * @param {Element} node
 * @param {string} name
 * @param {string} value
 */
export function setAttribute(node, name, value) {
  if (node.getAttribute(name) !== value) node.setAttribute(name, value);
}
