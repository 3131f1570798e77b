// Signals stand to the right of their track. Where tracks lie close, they lie flat, as on a
// signalling plan: head first in the direction of travel.

import { drawing, svg } from "../dom.js";
import { LABEL_HEIGHT, pathOf, textWidth } from "./sheet.js";
import { placed } from "./tracks.js";

/** @typedef {import("./sheet.js").Sheet} Sheet */
/** @typedef {import("./space.js").Area} Area */
/** @typedef {import("./space.js").Point} Point */

/** A drawing stands on (0, 0), and reaches this far to the left, to the right and up. */
const EXTENTS = {
  semaphore: { left: 7, right: 21, up: 48 },
  distant: { left: 7, right: 21, up: 48 },
  light: { left: 8, right: 8, up: 40 },
  lantern: { left: 9, right: 9, up: 26 },
};
/** With this many pixels between tracks a semaphore can stand up. */
const ROOM_TO_STAND = 58;

/**
 * A signal has an arm, unless relays work it or it has a number for a name.
 * @param {Sheet} sheet
 * @param {v1.Element} part
 */
function styleOf({ box }, part) {
  if (part.variant === "shunt") return "lantern";
  if (/^\d+$/.test(part.name) || !box.station.elements.some((it) => it.works.includes(part.element))) return "light";
  return part.variant === "distant" ? "distant" : "semaphore";
}

/**
 * A place for a signal with its name against it: on its own side if that can be, as near as can be.
 * @param {Sheet} sheet
 * @param {Point} at
 * @param {number} heading 1 if its trains run to the right, or else -1.
 * @param {Area} ideal Its size, and how far from `at` it would be along the track.
 * @param {number} nameWidth
 */
function findPlace({ space, scale }, at, heading, ideal, nameWidth) {
  const { width, height } = ideal;
  const stands = scale.pitch >= ROOM_TO_STAND;
  const choices = [heading, -heading].flatMap((side) =>
    [0, 6, 14, height + 2, 2 * height + 4].flatMap((away) =>
      Array.from({ length: stands ? 16 : 8 }, (_, step) => ({
        area: { x: at.x + ideal.x - heading * step * 7, y: at.y + side * (height / 2 + 6 + away), width, height },
        cost: step * 7 + away * (stands ? 3 : 1.2) + (side === heading ? 0 : 50),
      })),
    ),
  );
  const names = (/** @type {Area} */ { x, y }) => {
    const beside = (stands ? -1 : -heading) * ((width + nameWidth) / 2 + 2);
    const outward = Math.sign(y - at.y) * ((height + LABEL_HEIGHT) / 2 + 1);
    const spots = [
      [beside, stands ? height / 4 : 0],
      [-beside, 0],
      [0, outward],
    ];
    return spots.map(([dx, dy]) => ({ x: x + dx, y: y + dy, width: nameWidth, height: LABEL_HEIGHT }));
  };
  for (const { area } of choices.sort((a, b) => a.cost - b.cost)) {
    const name =
      space.isFree(area) &&
      space.isBeside(at, area) &&
      names(area).find((it) => space.isFree(it) && space.isBeside(area, it));
    if (name) return { area, name };
  }
  space.crowded++;
  return { area: choices[0].area, name: names(choices[0].area)[0] };
}

/**
 * @param {Sheet} sheet
 * @param {import("./tracks.js").Spot} spot
 * @param {v1.Element} part
 */
function drawSignal(sheet, { mark, at, before, after }, part) {
  const style = styleOf(sheet, part);
  const heading = after.x >= before.x === mark.forward ? 1 : -1;
  const stands = sheet.scale.pitch >= ROOM_TO_STAND;
  const size = stands ? Math.min(1.5, (sheet.scale.pitch - 14) / 50) : Math.min(0.9, (sheet.scale.pitch - 4) / 36);
  const [left, right, up] = Object.values(EXTENTS[style]).map((extent) => extent * size);
  const [width, height] = stands ? [left + right, up] : [up, left + right];
  const ideal = { x: stands ? (right - left) / 2 : (-heading * width) / 4, y: 0, width, height };
  const { area, name } = findPlace(sheet, at, heading, ideal, textWidth(part.name));
  sheet.space.areas.push(area);
  const foot = stands
    ? { x: area.x - (right - left) / 2, y: area.y + up / 2 }
    : { x: area.x - (heading * up) / 2, y: area.y - (heading * (right - left)) / 2 };
  const transform = `${placed(foot, stands ? 0 : heading * 90)} scale(${size.toFixed(2)})`;
  const side = Math.sign(area.y - at.y);
  const near = {
    x: stands ? foot.x : Math.min(Math.max(at.x, area.x - width / 2), area.x + width / 2),
    y: at.y + side * 8,
  };
  const node = sheet.fitting(
    part.element,
    area,
    svg("path.leader", { d: pathOf([at, { x: at.x, y: near.y }, near]) }),
    svg(part.element === mark.elements[0] ? "path.facing" : "path.facing.shared", {
      d: "M-4 -5.5L6 0L-4 5.5z",
      transform: placed(at, heading > 0 ? 0 : 180),
    }),
    svg("g", { transform }, drawing(style)),
  );
  node.setAttribute("data-variant", part.variant);
  sheet.write(node, part.name, name);
}

/**
 * @param {Sheet} sheet
 * @param {import("./tracks.js").Spot} spot
 */
export function drawSignals(sheet, spot) {
  sheet.space.areas.push({ ...spot.at, width: 12, height: 8 });
  spot.mark.elements
    .flatMap((element) => sheet.box.parts.get(element) ?? [])
    .forEach((part) => drawSignal(sheet, spot, part));
}
