// Trains, moved on between the daemon's messages.

import { svg } from "../dom.js";
import { degrees, pathOf } from "./sheet.js";
import { placed } from "./tracks.js";

/** @typedef {import("./sheet.js").Sheet} Sheet */

/**
 * The track under a train, from head to tail.
 * @param {Sheet} sheet
 * @param {v1.Train} train
 * @param {number} run Metres since the message.
 */
function outline(sheet, train, run) {
  const stretches = train.covers.map(({ track, tailMetres, headMetres, forward }, index) => {
    const way = forward ? 1 : -1;
    const tail = tailMetres + (index === 0 ? way * Math.max(0, run - train.metresToEnter) : 0);
    const head = headMetres + (index === train.covers.length - 1 ? way * run : 0);
    const on = sheet.tracks.get(track);
    return on ? sheet.stretch(on, tail, head) : [];
  });
  return stretches.flat().reverse();
}

/**
 * @param {Sheet} sheet
 * @param {v1.Train} train
 * @param {number} seconds
 */
function drawTrain(sheet, train, seconds) {
  const points = outline(sheet, train, train.metresPerSecond * seconds);
  const [head] = points;
  const behind = points.find((point) => Math.hypot(point.x - head.x, point.y - head.y) > 0.5);
  if (!behind) return [];
  const d = pathOf(points);
  const isWrecked = train.state === "TRAIN_STATE_WRECKED";
  return svg(
    isWrecked ? "g.train.wrecked" : "g.train",
    { "data-train": train.name },
    svg("path.couplings", { d }),
    svg("path.coaches", { d }),
    svg("path.roofs", { d }),
    train.metresLeft === 0 &&
      svg("path.nose", { d: "M-12 -7h7q7 1 7 7t-7 7h-7l5 -7z", transform: placed(head, degrees(behind, head)) }),
    svg(
      "text.train-name",
      { x: head.x + Math.sign(behind.x - head.x) * 22, y: head.y - 15 },
      isWrecked ? `✕ ${train.name}` : train.name,
    ),
  );
}

/**
 * @param {import("../box.js").Box} box
 * @param {() => Sheet | undefined} current
 * @returns {() => void} Draws them now.
 */
export function animateTrains(box, current) {
  let frame = 0;
  const draw = () => {
    cancelAnimationFrame(frame);
    const sheet = current();
    // Without contact nobody knows where they are, so they stay where they were last seen.
    if (!sheet || !box.isLive) return;
    const trains = box.news.trains?.trains ?? [];
    const seconds = (performance.now() - box.trainsAt) / 1000;
    sheet.layers.trains.replaceChildren(...trains.flatMap((train) => drawTrain(sheet, train, seconds)));
    if (trains.some((train) => train.metresPerSecond > 0 && train.covers.length)) frame = requestAnimationFrame(draw);
  };
  box.on("news", draw);
  return draw;
}
