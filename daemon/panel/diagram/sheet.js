// The track plan at one scale: where things fall on the paper, and the means to draw and label them.

import { onTap, svg } from "../dom.js";
import { inspection, setAttribute, spoken, touch, touchMove } from "../handling.js";
import { Space } from "./space.js";

/** @typedef {import("./space.js").Point} Point */
/** @typedef {import("./space.js").Area} Area */

export const MARGIN = 26;
const LABEL_PX = 12;
export const LABEL_HEIGHT = 13;
const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));

/** @param {Point[]} points */
export const pathOf = (points) =>
  points.map(({ x, y }, index) => `${index ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");

/**
 * @param {Point} a
 * @param {Point} b
 * @param {number} share
 */
export const between = (a, b, share) => ({ x: a.x + (b.x - a.x) * share, y: a.y + (b.y - a.y) * share });

/**
 * The point this far from `a` towards `b`, but not past it.
 * @param {Point} a
 * @param {Point} b
 * @param {number} distance
 */
export const towards = (a, b, distance) =>
  between(a, b, Math.min(1, distance / (Math.hypot(b.x - a.x, b.y - a.y) || 1)));

/**
 * @param {Point} a
 * @param {Point} b
 */
export const degrees = (a, b) => (Math.atan2(b.y - a.y, b.x - a.x) * 180) / Math.PI;

/** @param {string} text */
export function textWidth(text, pixels = LABEL_PX) {
  ruler.font = `bold ${pixels}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width + 2;
}

export class Sheet {
  /** From the bottom up. */
  layers = { ground: svg("g"), routes: svg("g"), rails: svg("g"), fittings: svg("g"), trains: svg("g") };
  /**
   * Each brings something up to date with the box.
   * @type {(() => void)[]}
   */
  updates = [];
  /**
   * Labels are placed last, when all that cannot give way is there.
   * @type {(() => void)[]}
   */
  labels = [];
  /** @type {Set<string>} */
  drawn = new Set();

  /**
   * @param {import("../box.js").Box} box
   * @param {{left: number, across: number, down: number, width: number, pitch: number}} scale Pixels for a unit of the
   *   plan each way, the paper's width, and the pixels between two tracks.
   */
  constructor(box, scale) {
    this.box = box;
    this.scale = scale;
    this.space = new Space(scale.width);
    this.tracks = new Map(box.station.tracks.map((track) => [track.name, track]));
  }

  /**
   * @param {Point} mark
   * @returns {Point}
   */
  at = ({ x, y }) => ({ x: MARGIN + (x - this.scale.left) * this.scale.across, y: y * this.scale.down });

  /**
   * The line between two distances along a track.
   * @param {v1.Track} track
   * @param {number} from
   * @param {number} to
   */
  stretch({ marks }, from, to) {
    const pointAt = (/** @type {number} */ metres) => {
      const index = marks.findIndex((mark) => mark.metres > metres);
      if (index <= 0) return this.at(marks[index === 0 ? 0 : marks.length - 1]);
      const [a, b] = [marks[index - 1], marks[index]];
      return this.at(between(a, b, (metres - a.metres) / (b.metres - a.metres)));
    };
    const inner = marks.filter(({ metres }) => metres > Math.min(from, to) && metres < Math.max(from, to)).map(this.at);
    return [pointAt(from), ...(from < to ? inner : inner.reverse()), pointAt(to)];
  }

  /**
   * A group that shows the state of an element, and that can be touched.
   * @param {string} element
   * @param {Area} area Where it can be touched, and is pointed out.
   * @param {SVGElement[]} children
   */
  fitting(element, { x, y, width, height }, ...children) {
    const { box } = this;
    const part = box.parts.get(element);
    if (!part) return svg("g");
    const title = svg("title");
    const halo = svg("rect.halo", {
      x: x - width / 2 - 2,
      y: y - height / 2 - 2,
      width: width + 4,
      height: height + 4,
      rx: 6,
    });
    const attributes = { "data-element": element, role: "button", tabindex: this.drawn.has(element) ? undefined : 0 };
    const node = svg(`g.fitting.${part.kind}`, { ...attributes, ...inspection(box, part) }, title, halo, ...children);
    const act = () => (part.kind === "neighbour" ? box.tell("inspect", element) : touch(box, part));
    onTap(node, act);
    node.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      act();
    });
    this.updates.push(() => {
      setAttribute(node, "data-state", box.states(element).join(" "));
      node.classList.toggle("free", box.isFree(element, touchMove(box, part) ?? ""));
      const text = spoken(box, part);
      if (title.textContent !== text) title.textContent = text;
    });
    this.drawn.add(element);
    this.layers.fittings.append(node);
    return node;
  }

  /**
   * Writes near a point, once everything is drawn.
   * @param {Element} parent
   * @param {string} text
   * @param {Point} at
   * @param {number} reach
   * @param {boolean} isOptional Leave it out, rather than make the sheet larger for it.
   */
  label(parent, text, at, reach, isOptional = false) {
    this.labels.push(() => {
      const [width, height] = [textWidth(text), LABEL_HEIGHT];
      const place = this.space.findNear(at, width, height, reach + width / 2);
      if (place || !isOptional) this.write(parent, text, place ?? { ...at, width, height });
    });
  }

  /**
   * @param {Element} parent
   * @param {string} text
   * @param {Area} area
   */
  write(parent, text, area) {
    const { x, y } = this.space.take([area]);
    parent.append(svg("text.label", { x, y }, text));
  }
}
