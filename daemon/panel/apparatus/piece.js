// One piece of apparatus: its drawing, where to take hold of it, and its plate.

import { drawing, html, onTap } from "../dom.js";
import { inspection, setAttribute, spoken, touch, touchMove } from "../handling.js";
import { kindWord, nameOf, say, stateText, stateWord } from "../words.js";

/** @typedef {import("../box.js").Box} Box */
/** @typedef {{node: HTMLElement, update: () => void}} Piece */

/** Kinds whose position does not show their state, or shows it by colour only. */
const CAPTIONED = ["window", "lamp", "bolt", "crossing", "key", "neighbour"];
const NUMBERED = ["lever", "crank", "slide", "window", "catch"];

/** @param {v1.Element} part */
function drawingName({ kind, variant }) {
  if (kind === "neighbour") return "bell";
  if (kind === "bridge") return "crossing";
  return variant === "switch" || kind === "bolt" ? "switch" : kind;
}

/**
 * @param {Box} box
 * @param {v1.Element} part
 * @returns {Piece}
 */
export function makePiece(box, part) {
  const sides = part.moves.includes("left") ? ["left", "right"] : [undefined];
  const isPushButton = part.kind === "button" && part.variant !== "switch";
  const grips = sides.map((side) => {
    const grip = html("button.grip", { type: "button", "data-side": side });
    if (isPushButton) holdWhilePressed(box, part, grip);
    else onTap(grip, () => touch(box, part, side));
    return grip;
  });
  const isSealed = part.moves.includes("unseal");
  const extra = isSealed ? seal(box, part) : isPushButton && pin(box, part);
  const isCaptioned = CAPTIONED.includes(part.kind) || part.moves.includes("announce");
  const caption = isCaptioned && html("span.caption", { "aria-hidden": "true" });
  const reminders = [html("span.shield", {}, say("SHIELD", "SCHILD")), html("span.collar", {}, say("COLLAR", "KLOS"))];
  const node = html(
    `div.piece.${part.kind}`,
    {
      "data-element": part.element,
      "data-variant": part.variant,
      "data-two-way": sides.length > 1,
      ...inspection(box, part),
    },
    html("div.art", {}, drawing(drawingName(part)), ...grips, extra, ...reminders),
    caption,
    plate(box, part),
  );

  const update = () => {
    const states = box.states(part.element);
    setAttribute(node, "data-state", states.join(" "));
    grips.forEach((grip, index) => {
      const move = touchMove(box, part, sides[index]);
      const isFree = part.kind !== "neighbour" && move !== undefined && box.isFree(part.element, move);
      grip.classList.toggle("free", isFree);
      setAttribute(grip, "aria-label", spoken(box, part, sides[index]));
    });
    if (extra) setAttribute(extra, "aria-pressed", String(states.includes(isSealed ? "unsealed" : "held")));
    const text = stateText(part, part.kind === "neighbour" ? states.slice(-1) : states.slice(0, 1));
    if (caption && caption.textContent !== text) caption.textContent = text;
  };
  return { node, update };
}

/**
 * @param {Box} box
 * @param {v1.Element} part
 */
function plate(box, part) {
  const isNumbered = NUMBERED.includes(part.kind);
  const worked = part.works
    .map((element) => box.parts.get(element))
    .map((it) => it && `${kindWord(it.kind)} ${it.name}`);
  const isBare = ["bolt", "key", "bell"].includes(part.kind);
  const fallback = isNumbered ? worked.join(", ") : isBare ? `${kindWord(part.kind)} ${part.name}` : part.name;
  const label = part.label || fallback;
  const node = html(
    "button.plate",
    {
      type: "button",
      tabindex: -1,
      title: say(`About ${nameOf(part)}`, `Over ${nameOf(part)}`),
      onclick: () => box.tell("inspect", part.element),
    },
    isNumbered && html("b", {}, part.name),
    part.kind !== "catch" && html("span", {}, label),
  );
  // A sign writer makes a long word smaller rather than break it.
  const longest = Math.max(
    ...label.split(/[\s-]/).map((word) => word.length * (word === word.toUpperCase() ? 1.35 : 1)),
  );
  node.style.setProperty("--squeeze", String(Math.max(0.78, Math.min(1, (isNumbered ? 12 : 13) / longest))));
  return node;
}

/**
 * It is down for as long as a finger, the mouse or a key is.
 * @param {Box} box
 * @param {v1.Element} part
 * @param {HTMLElement} grip
 */
function holdWhilePressed(box, part, grip) {
  /** @type {Promise<boolean> | undefined} */
  let holding;
  const press = () => {
    holding ??= box.is(part.element, "held") ? Promise.resolve(true) : box.move(`${part.element} hold`);
  };
  const letGo = () => {
    let isDown = false;
    holding?.then((accepted) => (isDown = accepted));
    // Queued at once, so that it keeps its place among the moves.
    if (holding) box.move(() => (isDown && box.isLive ? `${part.element} release` : undefined));
    holding = undefined;
  };
  const isKey = (/** @type {KeyboardEvent} */ event) => event.key === " " || event.key === "Enter";
  grip.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    grip.setPointerCapture(event.pointerId);
    press();
  });
  grip.addEventListener("lostpointercapture", letGo);
  grip.addEventListener("keydown", (event) => {
    if (!isKey(event)) return;
    event.preventDefault();
    if (!event.repeat) press();
    grip.addEventListener("blur", letGo, { once: true });
  });
  grip.addEventListener("keyup", (event) => {
    if (!isKey(event)) return;
    event.preventDefault();
    letGo();
  });
  // A screen reader clicks without a pointer or a key.
  grip.addEventListener("click", (event) => event.detail === 0 && box.move(`${part.element} press`));
  // A long touch is how a button is held, not a question about it.
  grip.addEventListener("contextmenu", (event) => {
    if (!holding) return;
    event.preventDefault();
    event.stopPropagation();
  });
}

/**
 * A second hand for those who have a mouse or a keyboard.
 * @param {Box} box
 * @param {v1.Element} part
 */
function pin(box, part) {
  const name = say(`Keep ${nameOf(part)} held`, `Houd ${nameOf(part)} ${stateWord("held")}`);
  const node = html("button.pin", { type: "button", title: name, "aria-label": name }, say("hold", "houd"));
  onTap(node, () => touch(box, part));
  return node;
}

/**
 * @param {Box} box
 * @param {v1.Element} part
 */
function seal(box, part) {
  const name = say(`Seal of ${nameOf(part)}`, `Zegel van ${nameOf(part)}`);
  const node = html("button.seal", { type: "button", title: name, "aria-label": name }, drawing("seal"));
  onTap(node, () => box.move(`${part.element} ${box.is(part.element, "sealed") ? "unseal" : "seal"}`));
  return node;
}
