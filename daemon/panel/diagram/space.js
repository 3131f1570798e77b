// Keeps account of the paper, so that nothing is written over anything else.

/** @typedef {{x: number, y: number}} Point */
/** @typedef {{x: number, y: number, width: number, height: number}} Area Its x and y are its centre. */

const TRACK_CLEARANCE = 5;

/**
 * @param {Area} a
 * @param {Area} b
 */
const overlap = (a, b) =>
  Math.abs(a.x - b.x) * 2 < a.width + b.width + 3 && Math.abs(a.y - b.y) * 2 < a.height + b.height + 1;

/**
 * @param {Area} area
 * @param {[Point, Point]} line
 */
function crosses(area, [a, b]) {
  const [halfWidth, halfHeight] = [area.width / 2 + TRACK_CLEARANCE, area.height / 2 + TRACK_CLEARANCE];
  const [x, y] = [(a.x + b.x) / 2 - area.x, (a.y + b.y) / 2 - area.y];
  const [dx, dy] = [(b.x - a.x) / 2, (b.y - a.y) / 2];
  return (
    Math.abs(x) < halfWidth + Math.abs(dx) &&
    Math.abs(y) < halfHeight + Math.abs(dy) &&
    Math.abs(x * dy - y * dx) <= halfWidth * Math.abs(dy) + halfHeight * Math.abs(dx)
  );
}

export class Space {
  /** How many things found no free place. */
  crowded = 0;
  /** @type {Area[]} */
  areas = [];
  /** @type {[Point, Point][]} */
  lines = [];

  /** @param {number} width */
  constructor(width) {
    this.width = width;
  }

  /** @param {Area} area */
  isFree(area) {
    const isOnPaper = area.x - area.width / 2 >= 2 && area.x + area.width / 2 <= this.width - 2;
    return isOnPaper && !this.areas.some((it) => overlap(area, it)) && !this.lines.some((it) => crosses(area, it));
  }

  /**
   * Whether no other track runs between a thing and its label, which would then seem to be about that one.
   * @param {Point} from
   * @param {Point} to
   */
  isBeside(from, to) {
    const side = (/** @type {Point} */ p, /** @type {Point} */ q, /** @type {Point} */ r) =>
      (q.x - p.x) * (r.y - p.y) - (q.y - p.y) * (r.x - p.x);
    return !this.lines.some(([a, b]) => {
      const isOwn = Math.abs(side(a, b, from)) <= TRACK_CLEARANCE * Math.hypot(b.x - a.x, b.y - a.y);
      return !isOwn && side(a, b, from) * side(a, b, to) < 0 && side(from, to, a) * side(from, to, b) <= 0;
    });
  }

  /**
   * Takes the first of these areas that is free.
   * @template {Area} A
   * @param {A[]} choices
   */
  take(choices) {
    const free = choices.find((area) => this.isFree(area));
    if (!free) this.crowded++;
    this.areas.push(free ?? choices[0]);
    return free ?? choices[0];
  }

  /**
   * The first free place for a tag that lies on its track.
   * @param {Area[]} choices
   */
  findOnTrack(choices) {
    return choices.find((area) => !this.areas.some((other) => overlap(area, other)));
  }

  /**
   * The free place nearest to a point. Going along a track is preferred to going away from it.
   * @param {Point} at
   * @param {number} width
   * @param {number} height
   * @param {number} reach How far it may go sideways.
   * @returns {Area | undefined}
   */
  findNear(at, width, height, reach) {
    const choices = [];
    for (let dx = -Math.ceil(reach / 4) * 4; dx <= reach; dx += 4) {
      for (let dy = -2 * height; dy <= 2 * height; dy += 2) {
        choices.push({ x: at.x + dx, y: at.y + dy, width, height, distance: Math.hypot(dx, dy * 2.2) });
      }
    }
    return choices.sort((a, b) => a.distance - b.distance).find((area) => this.isFree(area) && this.isBeside(at, area));
  }
}
