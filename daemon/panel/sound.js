// Bells and ironwork, synthesised: there are no recordings to fetch.

import { preference } from "./dom.js";

const STROKE_MS = 1100;
/** A struck bell's overtones are no multiples of its note. Each is a ratio and a loudness. */
const BELL = [
  [1, 0.16],
  [2.32, 0.08],
  [4.25, 0.04],
  [6.63, 0.02],
];

/** @type {AudioContext | undefined} */
let context;
let muted = preference("muted") === "true";

export const isMuted = () => muted;

export function toggleMute() {
  muted = !muted;
  preference("muted", String(muted));
}

/**
 * @param {number} hertz
 * @param {number} loudness
 * @param {number} seconds
 * @param {number} delay
 * @param {OscillatorType} type
 */
function tone(hertz, loudness, seconds, delay = 0, type = "sine") {
  if (muted || context?.state !== "running") return;
  const start = context.currentTime + delay;
  const [oscillator, gain] = [new OscillatorNode(context, { frequency: hertz, type }), new GainNode(context)];
  gain.gain.setValueAtTime(loudness, start).exponentialRampToValueAtTime(0.0001, start + seconds);
  oscillator.connect(gain).connect(context.destination);
  oscillator.start(start);
  oscillator.stop(start + seconds);
}

/**
 * Each bell has a note of its own, so that a signalman can tell them apart.
 * @param {string} name
 */
function strike(name, delay = 0, seconds = 1.4) {
  const note = 880 + ([...name].reduce((sum, letter) => sum + letter.charCodeAt(0), 0) % 7) * 70;
  BELL.forEach(([ratio, loudness]) => tone(note * ratio, loudness, seconds / Math.sqrt(ratio), delay));
}

/**
 * @param {number} times
 * @param {(index: number) => void} act
 */
const repeat = (times, act) => Array.from({ length: times }, (_, index) => act(index));

/** @param {string} kind */
function clatter(kind) {
  if (kind === "lever") {
    tone(900, 0.04, 0.05, 0, "square");
    [70, 113, 340].forEach((hertz) => tone(hertz, 0.16, 0.25, 0.4, "triangle"));
  } else if (kind === "window") {
    repeat(12, (tick) => tone(tick % 2 ? 210 : 260, 0.05, 0.04, tick * 0.055, "square"));
  } else {
    tone(420, 0.07, 0.06, 0, "triangle");
  }
}

/**
 * @param {import("./box.js").Box} box
 * @param {(part: v1.Element) => boolean} isInEarshot
 */
export function startSound(box, isInEarshot) {
  // Browsers allow sound only after a touch or a key.
  for (const gesture of ["pointerup", "keydown"]) {
    addEventListener(gesture, () => (context ??= new AudioContext()).resume());
  }
  /** @type {Set<string>} */
  const calling = new Set();
  box.on("change", ({ move, elements }) => {
    const moved = box.parts.get(move.slice(0, move.lastIndexOf(" ")));
    if (moved?.post && isInEarshot(moved)) clatter(moved.kind);
    for (const { element, states } of elements) {
      if (!states.includes("asking") && !states.includes("ringing")) calling.delete(element);
      else if (!calling.has(element)) {
        calling.add(element);
        const part = box.parts.get(element);
        if (part && isInEarshot(part))
          repeat(part.kind === "bell" ? 1 : 12, (tick) => strike(element, tick * 0.07, 0.6));
      }
    }
  });
  setInterval(() => {
    const ringing = box.station.elements.filter((part) => box.isLive && box.is(part.element, "ringing"));
    ringing.filter(isInEarshot).forEach((part, index) => strike(part.element, index * 0.2));
  }, STROKE_MS);
}
