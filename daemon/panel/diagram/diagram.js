// The track diagram: chooses a scale at which everything has room, and keeps it up to date.

import { button, byId, html, refresh, svg } from "../dom.js";
import { touch } from "../handling.js";
import { applyMarks } from "../marks.js";
import { addScrollArrows } from "../scrolling.js";
import { nameOf, say, stateText } from "../words.js";
import { MARGIN, Sheet } from "./sheet.js";
import { drawSignals } from "./signals.js";
import {
  drawCrossing,
  drawDerailer,
  drawLine,
  drawMark,
  drawPoints,
  drawRails,
  drawRoute,
  routePath,
  spotsOf,
} from "./tracks.js";
import { animateTrains } from "./trains.js";

/** @typedef {import("../box.js").Box} Box */

/** Pixels between two tracks. */
const [MIN_PITCH, MAX_PITCH] = [30, 104];
/** The pixels that the heading and a frame need, under the diagram, and that they would like. */
const [ROOM_NEEDS, ROOM_LIKES] = [510, 590];
/** Lettering can still be read at this part of its size. */
const MIN_SHRINK = 0.8;
const ENLARGEMENTS = [1, 1.12, 1.25, 1.45, 1.7, 2];

/**
 * @template T
 * @param {T[]} items
 * @param {(item: T) => string} keyOf
 */
function groups(items, keyOf) {
  /** @type {Map<string, T[]>} */
  const found = new Map();
  items.forEach((item) => found.set(keyOf(item), [...(found.get(keyOf(item)) ?? []), item]));
  return found;
}

/**
 * @param {v1.Track[]} tracks
 * @param {number} width
 * @param {number} height
 */
function scaleFor(tracks, width, height) {
  const marks = tracks.flatMap((track) => track.marks);
  const range = (/** @type {number[]} */ all) => [
    all.reduce((a, b) => Math.min(a, b)),
    all.reduce((a, b) => Math.max(a, b)),
  ];
  const [[left, right], [top, bottom]] = [range(marks.map((it) => it.x)), range(marks.map((it) => it.y))];
  const level = tracks.flatMap((track) => track.marks.filter((mark, index) => mark.y === track.marks[index + 1]?.y));
  const rows = [...new Set(level.map((mark) => mark.y))].sort((a, b) => a - b);
  const gap = Math.max(1, Math.min(rows.length > 1 ? 4 : 2, ...rows.slice(1).map((y, index) => y - rows[index])));
  const pitch = Math.min(MAX_PITCH, Math.max(MIN_PITCH, height / ((bottom - top) / gap + 1.3)));
  return { left, across: (width - 2 * MARGIN) / (right - left || 1), down: pitch / gap, width, pitch };
}

/**
 * @param {Box} box
 * @param {ReturnType<typeof scaleFor>} scale
 */
function drawSheet(box, scale) {
  const sheet = new Sheet(box, scale);
  const { tracks, routes } = box.station;
  const spots = tracks.flatMap((track) => spotsOf(sheet, track));
  const ofKind = (/** @type {string[]} */ ...kinds) => spots.filter((spot) => kinds.includes(spot.mark.kind));
  const elementOf = (/** @type {import("./tracks.js").Spot} */ spot) => spot.mark.elements[0];
  tracks.forEach((track) => drawRails(sheet, track));
  routes.forEach((route) => drawRoute(sheet, route));
  spots.forEach((spot) => drawMark(sheet, spot));
  groups(ofKind("crossing", "bridge"), elementOf).forEach((each, element) => drawCrossing(sheet, element, each));
  const lessUrgent = sheet.labels.splice(0);
  groups(ofKind("points"), elementOf).forEach((legs, element) => drawPoints(sheet, element, legs));
  ofKind("derailer").forEach((spot) => drawDerailer(sheet, spot));
  ofKind("signal").forEach((spot) => drawSignals(sheet, spot));
  sheet.labels.forEach((write) => write());
  groups(ofKind("line"), (spot) => `${spot.mark.name} ${spot.inward.x >= spot.at.x}`).forEach((ends) =>
    drawLine(sheet, ends),
  );
  lessUrgent.forEach((write) => write());
  return sheet;
}

/**
 * In portrait the desk is below the frame too.
 * @param {number} taken
 */
const heightLeft = (taken) => Math.max(innerHeight * 0.28, innerHeight - taken - (innerHeight > innerWidth ? 280 : 0));

/**
 * The smallest sheet on which no label covers another; what does not fit the window scrolls.
 * @param {Box} box
 * @param {number} width
 * @param {number} zoom
 */
function bestSheet(box, width, zoom) {
  const base = scaleFor(box.station.tracks, width * zoom, heightLeft(ROOM_LIKES) * Math.sqrt(zoom));
  /** @type {Sheet[]} */
  const tried = [];
  for (const factor of box.station.elements.length > 600 ? [2] : ENLARGEMENTS) {
    const wide = (base.width - 2 * MARGIN) * factor + 2 * MARGIN;
    const taller = Math.max(1, (MIN_PITCH * Math.sqrt(factor)) / base.pitch);
    const sheet = drawSheet(box, {
      left: base.left,
      across: base.across * factor,
      width: wide,
      down: base.down * taller,
      pitch: base.pitch * taller,
    });
    if (!sheet.space.crowded) return sheet;
    tried.push(sheet);
  }
  return tried.sort((a, b) => a.space.crowded - b.space.crowded)[0];
}

/** @param {import("./space.js").Space} space */
function topAndBottom({ areas, lines }) {
  const edges = [
    ...areas.flatMap(({ y, height }) => [y - height / 2, y + height / 2]),
    ...lines.flat().flatMap(({ y }) => [y - 8, y + 8]),
  ];
  return [edges.reduce((a, b) => Math.min(a, b)) - 6, edges.reduce((a, b) => Math.max(a, b)) + 6];
}

/**
 * A plan that has to shrink for its height can be drawn that much wider first.
 * @param {Box} box
 * @param {number} width
 * @param {number} zoom
 */
function sheetFor(box, width, zoom) {
  const sheet = bestSheet(box, width, Math.max(1, zoom));
  const [top, bottom] = topAndBottom(sheet.space);
  const wider = width / Math.max(MIN_SHRINK, heightLeft(ROOM_NEEDS) / (bottom - top));
  return zoom <= 1 && wider > sheet.scale.width ? bestSheet(box, wider, 1) : sheet;
}

/**
 * @param {Sheet} sheet
 * @param {number} width The window's.
 * @param {number} leastShrink How far it may shrink to fit that.
 */
function paper({ space, scale, layers }, width, leastShrink) {
  const [top, bottom] = topAndBottom(space);
  const shrink = Math.max(leastShrink, Math.min(1, width / scale.width, heightLeft(ROOM_NEEDS) / (bottom - top)));
  const size = { width: Math.floor(scale.width * shrink), height: Math.floor((bottom - top) * shrink) };
  const name = say("Track diagram", "Sporenplan");
  return svg(
    "svg",
    { ...size, viewBox: `0 ${top} ${scale.width} ${bottom - top}`, role: "group", "aria-label": name },
    ...Object.values(layers),
  );
}

/**
 * What is outside but not on the plan still has to be seen and worked.
 * @param {Box} box
 * @param {Set<string> | undefined} drawn
 */
function showLeftovers(box, drawn) {
  const isOutside = (/** @type {v1.Element} */ part) => !part.post && !["relay", "timer"].includes(part.kind);
  const parts = box.station.elements.filter((part) => isOutside(part) && !drawn?.has(part.element));
  const timers = box.station.elements.filter((part) => box.is(part.element, "running"));
  refresh(
    byId("leftovers"),
    ...parts.map((part) =>
      button(`${nameOf(part)}: ${stateText(part, box.states(part.element))}`, part.element, () => touch(box, part)),
    ),
  );
  refresh(
    byId("timers"),
    ...timers.map((part) => html("span", {}, `${part.label || nameOf(part)}: ${box.secondsLeft(part.element)} s`)),
  );
}

/** @param {Box} box */
export function startDiagram(box) {
  const view = byId("diagram");
  /** @type {Sheet | undefined} */
  let sheet;
  /** @type {v1.Route | undefined} */
  let previewed;
  /** Below 1, the whole plan is in view, however small. */
  let zoom = 1;
  const showArrows = addScrollArrows(view);
  const preview = svg("path.preview");
  const showPreview = () => preview.setAttribute("d", sheet && previewed ? routePath(sheet, previewed) : "");
  const drawTrains = animateTrains(box, () => sheet);
  const update = () => {
    sheet?.updates.forEach((each) => each());
    showLeftovers(box, sheet?.drawn);
  };
  const draw = () => {
    sheet = box.station.tracks.length ? sheetFor(box, view.clientWidth, zoom) : undefined;
    sheet?.layers.routes.prepend(preview);
    update();
    view.style.setProperty("--most-height", `${heightLeft(ROOM_NEEDS) * (zoom > 1 ? 1.25 : 1) + 20}px`);
    view.replaceChildren(...(sheet ? [paper(sheet, view.clientWidth, zoom > 1 ? 1 : zoom < 1 ? 0 : MIN_SHRINK)] : []));
    // Where not all fits, the running lines come first.
    const line = sheet?.layers.fittings.querySelector(".neighbour")?.getBoundingClientRect();
    if (line) view.scrollTop += line.top - view.getBoundingClientRect().top - view.clientHeight / 2;
    [showArrows, showPreview, drawTrains, applyMarks].forEach((step) => step());
  };
  const zoomBy = (/** @type {number} */ factor) => {
    const middle = (view.scrollLeft + view.clientWidth / 2) / view.scrollWidth;
    zoom = Math.min(4, Math.max(0.5, zoom * factor));
    draw();
    view.scrollLeft = middle * view.scrollWidth - view.clientWidth / 2;
  };
  byId("tools").prepend(
    html("button", { type: "button", "aria-label": say("Zoom out", "Uitzoomen"), onclick: () => zoomBy(0.5) }, "−"),
    html("button", { type: "button", "aria-label": say("Zoom in", "Inzoomen"), onclick: () => zoomBy(2) }, "+"),
  );
  box.on("layout", draw);
  box.on(["states", "news"], update);
  box.on("preview", (route) => {
    previewed = route;
    showPreview();
  });
  addEventListener("resize", draw);
  setInterval(() => box.isLive && byId("timers").hasChildNodes() && showLeftovers(box, sheet?.drawn), 500);
}
