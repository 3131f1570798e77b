// The posts: a frame with its block instrument, or a relay panel.

import { byId, html } from "../dom.js";
import { applyMarks } from "../marks.js";
import { addScrollArrows } from "../scrolling.js";
import { say } from "../words.js";
import { arrange, byNumber, carrierOf, cases } from "./fields.js";
import { makePiece } from "./piece.js";

/** @typedef {import("../box.js").Box} Box */
/** @typedef {(part: v1.Element) => HTMLElement} Place Makes the node of a part. */

/** The room is drawn in em. Below the first size plates are unreadable, so it scrolls instead. */
const [MIN_PX, MAX_PX] = [13, 21];

/**
 * @param {v1.Element[]} parts
 * @param {string[]} kinds
 */
const ofKind = (parts, ...kinds) => parts.filter((part) => kinds.includes(part.kind));

/**
 * @param {v1.Element[]} parts
 * @param {Place} place
 */
function frame(parts, place) {
  const [windows, cranks] = [ofKind(parts, "window"), ofKind(parts, "crank", "slide")];
  /**
   * By what they sit on.
   * @type {Map<v1.Element, v1.Element>}
   */
  const catches = new Map();
  const loose = [];
  for (const part of ofKind(parts, "catch")) {
    const carrier = carrierOf(part, cranks, windows);
    if (carrier && !catches.has(carrier)) catches.set(carrier, part);
    else loose.push(part);
  }
  const rows = [[...windows, ...loose], cranks, ofKind(parts, "lever")];
  const { columns, width } = arrange(rows.map((row) => row.sort(byNumber)));

  const storeys = ["instrument", "locking-box", "levers"].flatMap((name, level) => {
    const row = rows[level];
    // What lies below has to carry what stands on it.
    const spans = level === 0 || !row.length ? cases(row.map((part) => columns.get(part) ?? 0)) : [[0, width - 1]];
    return spans.map(([from, to]) => {
      const storey = html(`div.storey.${name}`);
      storey.style.gridArea = `${level + 1} / ${from + 1} / auto / ${to + 2}`;
      for (let column = from; column <= to; column++) {
        const part = row.find((it) => columns.get(it) === column);
        const above = part && catches.get(part);
        storey.append(html("div.field", {}, part && place(part), above && place(above)));
      }
      return storey;
    });
  });
  const node = html("div.frame", {}, ...storeys);
  node.style.setProperty("--fields", String(width));
  return node;
}

/**
 * The bell of a neighbour hangs by the block window that has its name on the plate.
 * @param {Box} box
 * @param {v1.Element[]} parts
 */
function neighbourBells(box, parts) {
  const words = new Set(
    ofKind(parts, "window")
      .filter((part) => /blo[ck]|enkelspoor/i.test(part.label))
      .flatMap((part) => part.label.split(/[\s,]+/)),
  );
  return ofKind(box.station.elements, "neighbour").filter((part) => words.has(part.name) && part.moves.includes("ask"));
}

/**
 * @param {Box} box
 * @param {v1.Post} post
 * @param {Place} place
 */
function drawPost(box, post, place) {
  const parts = box.station.elements.filter((part) => part.post === post.name);
  const switches = parts.filter((part) => ["crossing", "bridge", "bolt"].includes(part.kind) && part.moves.length);
  const isWorkedHere = (/** @type {v1.Element} */ part) => part.kind !== "bolt" || part.moves.includes("lock");
  const groups = [
    [...neighbourBells(box, parts), ...ofKind(parts, "bell", "lamp")],
    ofKind(parts, "button"),
    [...ofKind(parts, "key"), ...switches.filter(isWorkedHere).sort(byNumber)],
  ];
  const title = html(
    "h2",
    {},
    post.label || `Post ${post.name}`,
    html("span.automatic", {}, say("automatic", "automatisch")),
  );
  const attributes = { "data-post": post.name, "aria-label": `Post ${post.name}` };
  if (!ofKind(parts, "lever", "crank", "slide", "window", "catch").length) {
    const rows = groups.filter((group) => group.length).map((group) => html("div.row", {}, ...group.map(place)));
    return html("section.post", attributes, title, html("div.relay-panel", {}, ...rows));
  }
  const board = groups.flat().length > 0 && html("div.board", {}, ...groups.flat().map(place));
  if (board)
    board.style.setProperty("--rows", String(Math.ceil(groups.flat().length / Math.ceil(groups.flat().length / 4))));
  return html("section.post", attributes, title, html("div.furniture", {}, frame(parts, place), board));
}

/**
 * The arrow keys go to the nearest handle in their direction.
 * @param {KeyboardEvent} event
 */
function walk(event) {
  const [dx, dy] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key] ?? [];
  if (dx === undefined || dy === undefined || event.altKey || !(event.target instanceof HTMLElement)) return;
  event.preventDefault();
  const from = event.target.getBoundingClientRect();
  const reachable = [...byId("room").querySelectorAll(".grip")].flatMap((grip) => {
    const to = grip.getBoundingClientRect();
    const [x, y] = [to.left + to.right - from.left - from.right, to.top + to.bottom - from.top - from.bottom];
    const [ahead, aside] = [x * dx + y * dy, Math.abs(x * dy + y * dx)];
    return ahead > 8 ? [{ grip, distance: ahead + 4 * aside }] : [];
  });
  /** @type {HTMLElement | undefined} */ (reachable.sort((a, b) => a.distance - b.distance)[0]?.grip)?.focus();
}

/** Takes the size at which each post is in view whole, if that is still readable. */
function fit() {
  const room = byId("room");
  const posts = [...room.querySelectorAll(".post")].map((post) => post.getBoundingClientRect());
  if (!posts.length) return;
  const em = parseFloat(getComputedStyle(room).fontSize);
  const widths = posts.map((post) => post.width / em);
  const byHeight = room.clientHeight / (Math.max(...posts.map((post) => post.height)) / em + 0.1);
  const byWidth = (/** @type {number} */ width) => room.clientWidth / (width + 0.1);
  const together = byWidth(widths.reduce((sum, width) => sum + width));
  const size = Math.min(byHeight, together >= MIN_PX ? together : byWidth(Math.max(...widths)), MAX_PX);
  room.style.fontSize = `${Math.max(size, MIN_PX).toFixed(1)}px`;
}

/**
 * @param {Box} box
 * @param {() => v1.Post[]} postsInView
 * @returns {() => void} Draws the room again.
 */
export function startRoom(box, postsInView) {
  const room = byId("room");
  /** @type {import("./piece.js").Piece[]} */
  let pieces = [];
  const showArrows = addScrollArrows(room);
  const resize = () => [fit, showArrows].forEach((step) => step());
  const update = () => pieces.forEach((piece) => piece.update());
  const showAutomatic = () => {
    for (const node of room.querySelectorAll(".post")) {
      node.classList.toggle(
        "is-automatic",
        box.news.automation?.posts.includes(node.getAttribute("data-post") ?? "") ?? false,
      );
    }
  };
  const draw = () => {
    pieces = [];
    /** @type {Place} */
    const place = (part) => pieces[pieces.push(makePiece(box, part)) - 1].node;
    room.replaceChildren(...postsInView().map((post) => drawPost(box, post, place)));
    update();
    showAutomatic();
    applyMarks();
    resize();
  };
  box.on("layout", draw);
  box.on("states", update);
  box.on("news", showAutomatic);
  room.addEventListener("keydown", walk);
  new ResizeObserver(resize).observe(room, { box: "border-box" });
  return draw;
}
