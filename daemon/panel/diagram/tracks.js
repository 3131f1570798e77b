// The track itself: rails, points, derailers, sections, crossings, bridges, the ends of the line, and routes.

import { drawing, svg } from "../dom.js";
import { say, stateText } from "../words.js";
import { between, degrees, pathOf, textWidth, towards } from "./sheet.js";

/** @typedef {import("./sheet.js").Sheet} Sheet */
/** @typedef {import("./space.js").Point} Point */
/** @typedef {{mark: v1.Mark, at: Point, before: Point, after: Point, inward: Point}} Spot A mark among its neighbours. */

/**
 * @param {Sheet} sheet
 * @param {v1.Track} track
 * @returns {Spot[]}
 */
export function spotsOf(sheet, { marks }) {
  const points = marks.map(sheet.at);
  return marks.map((mark, index) => {
    const [at, before, after] = [index, index - 1, index + 1].map((it) => points[it] ?? points[index]);
    return { mark, at, before, after, inward: index === 0 ? after : before };
  });
}

/**
 * @param {Point} at
 * @param {number} angle
 */
export const placed = ({ x, y }, angle) => `translate(${x.toFixed(1)} ${y.toFixed(1)}) rotate(${angle.toFixed(1)})`;

/**
 * @param {Sheet} sheet
 * @param {v1.Track} track
 */
export function drawRails(sheet, track) {
  const points = track.marks.map(sheet.at);
  const d = pathOf(points);
  sheet.layers.ground.append(svg("path.ballast", { d }));
  sheet.layers.rails.append(svg("path.sleepers", { d }), svg("path.rail", { d }));
  /** @type {[Point, Point][]} */
  const lines = points.slice(1).map((point, index) => [points[index], point]);
  sheet.space.lines.push(...lines);
  if (!track.label) return;
  // The name goes halfway along the longest level run.
  const level = lines.filter(([a, b]) => a.y === b.y);
  const span = (/** @type {number} */ y) =>
    level
      .filter(([a]) => a.y === y)
      .flat()
      .map((it) => it.x);
  const runs = level.map(([{ y }]) => ({ y, from: Math.min(...span(y)), to: Math.max(...span(y)) }));
  const run = runs.sort((a, b) => b.to - b.from - (a.to - a.from))[0];
  const at = run ? { x: (run.from + run.to) / 2, y: run.y } : between(points[0], points[1], 0.5);
  sheet.labels.push(() => {
    const [width, height] = [textWidth(track.label) + 10, 16];
    const offsets = [0, 1, -1, 2, -2, 3, -3, 4, -4].map((step) => (run ? ((run.to - run.from) * step) / 11 : 0));
    const place = sheet.space.findOnTrack(offsets.map((dx) => ({ x: at.x + dx, y: at.y, width, height })));
    if (!place) return;
    const { x, y } = place;
    sheet.space.areas.push(place);
    const tag = svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 8 });
    sheet.layers.fittings.append(svg("g.track-name", {}, tag, svg("text.label", { x, y }, track.label)));
  });
}

/**
 * @param {Sheet} sheet
 * @param {Spot} spot
 */
function drawSection(sheet, { mark, at, before, after }) {
  const [from, to] = [towards(before, at, 5), towards(after, at, 5)];
  const d = pathOf([from, at, to]);
  const isFirst = !sheet.drawn.has(mark.elements[0]);
  const area = {
    ...between(from, to, 0.5),
    width: Math.max(8, Math.abs(to.x - from.x) - 20),
    height: Math.abs(to.y - from.y) + 16,
  };
  const joints = [from, to].map((end) =>
    svg("path.joint", { d: "M0 -6V6", transform: placed(end, degrees(before, after)) }),
  );
  const node = sheet.fitting(mark.elements[0], area, svg("path.detector", { d }), svg("path.hatch", { d }), ...joints);
  const name = sheet.box.parts.get(mark.elements[0])?.name ?? "";
  if (isFirst) sheet.label(node, name, { x: at.x, y: at.y + 4 }, Math.max(6, area.width / 2), true);
}

/**
 * The leg that is not set is drawn with a gap.
 * @param {Sheet} sheet
 * @param {string} element
 * @param {Spot[]} legs
 */
export function drawPoints(sheet, element, legs) {
  const { at, mark } = legs[0];
  const along = (/** @type {Spot} */ leg, /** @type {number} */ pixels) => towards(at, leg.inward, pixels);
  const branches = legs.filter((leg) => leg.mark.name !== "toe");
  const gaps = branches.map((leg) => svg(`path.gap.${leg.mark.name}`, { d: pathOf([along(leg, 5), along(leg, 24)]) }));
  const blades = branches.map((leg) => svg(`path.blade.${leg.mark.name}`, { d: pathOf([at, along(leg, 26)]) }));
  const area = { ...at, width: 26, height: 24 };
  if (mark.elements[1]) {
    const d = legs.map((leg) => pathOf([at, along(leg, 34)])).join("");
    sheet.fitting(
      mark.elements[1],
      { ...at, width: 50, height: 12 },
      svg("path.detector", { d }),
      svg("path.hatch", { d }),
    );
  }
  const doubt = svg("text.doubt", { ...at }, "?");
  const node = sheet.fitting(
    element,
    area,
    ...gaps,
    ...blades,
    svg("circle.pivot", { cx: at.x, cy: at.y, r: 4.5 }),
    doubt,
  );
  sheet.space.areas.push({ ...at, width: 20, height: 8 });
  // The number goes on the side that the branch leaves free.
  const branchSide = Math.sign(branches.reduce((sum, leg) => sum + leg.inward.y - at.y, 0)) || 1;
  sheet.label(node, sheet.box.parts.get(element)?.name ?? "", { x: at.x, y: at.y - branchSide * 4 }, 18);
}

/**
 * A wedge, which lies across the rail or is swung clear of it.
 * @param {Sheet} sheet
 * @param {Spot} spot
 */
export function drawDerailer(sheet, { mark, at, before, after }) {
  const [element] = mark.elements;
  const angle = before.x <= after.x ? degrees(before, after) : degrees(after, before);
  const wedge = svg("g", { transform: placed(at, angle) }, svg("path.wedge", { d: "M-7 6H7L0 -8Z" }));
  const area = { x: at.x, y: at.y - 6, width: 22, height: 28 };
  const node = sheet.fitting(element, area, wedge, svg("text.doubt", { ...at }, "?"));
  sheet.space.areas.push({ ...area, width: 14 });
  sheet.label(node, sheet.box.parts.get(element)?.name ?? "", { x: at.x, y: at.y + 4 }, 18);
}

/**
 * One road or one waterway, across all the tracks that name it.
 * @param {Sheet} sheet
 * @param {string} element
 * @param {Spot[]} spots
 */
export function drawCrossing(sheet, element, spots) {
  const points = spots.map((spot) => spot.at).sort((a, b) => a.y - b.y);
  const reach = Math.min(34, Math.max(spots[0].mark.kind === "bridge" ? 17 : 31, sheet.scale.pitch / 2 - 2));
  const [first, last] = [points[0], points[points.length - 1]];
  const [top, bottom] = [
    { x: first.x, y: first.y - reach },
    { x: last.x, y: last.y + reach },
  ];
  const isBridge = spots[0].mark.kind === "bridge";
  const d = pathOf([top, ...points, bottom]);
  sheet.layers.ground.prepend(
    svg(isBridge ? "path.water" : "path.road", { d }),
    svg(isBridge ? "path.ripples" : "path.road-line", { d }),
  );
  const moving = isBridge
    ? points.map((at) => svg("g", { transform: placed(at, 0) }, drawing("span")))
    : [placed({ x: first.x - 12, y: first.y - 12 }, 0), placed({ x: last.x + 12, y: last.y + 12 }, 180)].map(
        (transform) => svg("g", { transform }, drawing("barrier")),
      );
  const area = {
    ...between(top, bottom, 0.5),
    width: Math.abs(top.x - bottom.x) + (isBridge ? 38 : 28),
    height: bottom.y - top.y,
  };
  const node = sheet.fitting(element, area, ...moving, svg("text.doubt", { ...top }, "?"));
  sheet.space.areas.push(area);
  const part = sheet.box.parts.get(element);
  const name = part?.label || part?.name || "";
  sheet.labels.push(() => {
    const [width, height] = [textWidth(name), 13];
    const shifts = [0, 0.25, -0.25, 0.5, -0.5].map((share) => share * width);
    const ends = [0, 15].flatMap((dy) => [
      { x: top.x, y: top.y - 10 - dy },
      { x: bottom.x, y: bottom.y + 10 + dy },
    ]);
    const { x, y } = sheet.space.take(
      ends.flatMap((end) => shifts.map((dx) => ({ x: end.x + dx, y: end.y, width, height }))),
    );
    node.append(svg("text.label", { x, y }, name));
  });
}

/**
 * The name board of a neighbour, with the state of the line.
 * @param {Sheet} sheet
 * @param {Spot[]} ends Its tracks at one side.
 */
export function drawLine(sheet, ends) {
  const { box } = sheet;
  const [{ mark, at, inward }] = ends;
  const part = box.parts.get(mark.elements[0]);
  const name = part?.label || mark.name;
  const [width, height] = part ? [Math.max(textWidth(name) + 16, 112), 33] : [textWidth(name) + 14, 18];
  const inwards = inward.x >= at.x ? 1 : -1;
  const ys = ends.map((end) => end.at.y);
  const choices = [0, 12, 24, 40, 56, 72].flatMap((dy) => [
    Math.min(...ys) - height / 2 - 10 - dy,
    Math.max(...ys) + height / 2 + 10 + dy,
  ]);
  const x = at.x + inwards * (width / 2 - 18);
  const area = sheet.space.take(choices.map((y) => ({ x, y, width, height })));
  const top = area.y - height / 2;
  const board = [
    svg("rect.name-board", { x: x - width / 2, y: top, width, height: 18, rx: 2 }),
    svg("text.label.on-board", { x, y: top + 9 }, name),
  ];
  if (!part) return sheet.layers.fittings.append(...board);
  const status = svg("text.line-state", { x, y: top + 27 });
  sheet.fitting(part.element, area, ...board, status);
  sheet.updates.push(() => {
    const coming = box.news.trains?.trains.find((train) => train.fromLine === mark.name && !train.covers.length);
    const states = box.states(part.element).filter((state) => state !== "free");
    const idle = coming ? say(`train ${coming.name} comes`, `trein ${coming.name} komt`) : "";
    status.textContent = stateText(part, states.slice(0, 1)) || idle;
  });
}

/**
 * What belongs to one mark alone.
 * @param {Sheet} sheet
 * @param {Spot} spot
 */
export function drawMark(sheet, spot) {
  const { mark, at, before, after, inward } = spot;
  if (mark.kind === "section") return drawSection(sheet, spot);
  const outline = { buffer: "M0 -8V8M0 -8h5M0 8h5", line: "M4 -6l7 6l-7 6", stop: "M0 7v9M0 12h-6" }[mark.kind];
  if (!outline) return;
  const angle = mark.kind === "stop" ? degrees(before, after) + (mark.forward ? 0 : 180) : degrees(inward, at);
  sheet.layers.rails.append(svg("path.track-end", { d: outline, transform: placed(at, angle) }));
  sheet.space.areas.push({ ...at, width: 12, height: 16 });
}

/**
 * @param {Sheet} sheet
 * @param {v1.Route} route
 */
export function routePath(sheet, route) {
  const points = route.stretches.flatMap(({ track, fromMark, toMark }) => {
    const marks =
      sheet.tracks.get(track)?.marks.slice(Math.min(fromMark, toMark), Math.max(fromMark, toMark) + 1) ?? [];
    return (fromMark <= toMark ? marks : marks.reverse()).map(sheet.at);
  });
  return pathOf(points);
}

/**
 * A route shows as set while its signal is off and its points lie for it.
 * @param {Sheet} sheet
 * @param {v1.Route} route
 */
export function drawRoute(sheet, route) {
  const { box } = sheet;
  const node = svg("path.route", { d: routePath(sheet, route) });
  const lies = route.points.map((words) => [
    words.slice(0, words.lastIndexOf(" ")),
    words.slice(words.lastIndexOf(" ") + 1),
  ]);
  sheet.layers.routes.append(node);
  sheet.updates.push(() => {
    node.classList.toggle(
      "set",
      box.is(route.signal, "clear", "on-sight") && lies.every(([points, lie]) => box.is(points, lie)),
    );
  });
}
