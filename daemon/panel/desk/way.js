// The way to a goal, kept true while anyone moves anything.

import { errorText } from "../words.js";

/** Slow enough to see each lever go over. */
const STEP_MS = 650;

/** @param {v1.Route} route */
export const goalOf = (route) => `${route.signal} clear to ${route.to}`;

export class Wayfinder {
  /** In the words of `FindWay`. Empty while there is none. */
  goal = "";
  /**
   * Undefined until the daemon has answered.
   * @type {v1.FindWayResponse | undefined}
   */
  way;
  error = "";
  /** True while the signalman's steps are made for him. */
  isRunning = false;

  #box;
  #onChange;
  #mayMake;
  #isAsking = false;
  #isStale = false;
  #timer = 0;

  /**
   * @param {import("../box.js").Box} box
   * @param {(step: v1.WayStep) => boolean} mayMake
   * @param {() => void} onChange
   */
  constructor(box, mayMake, onChange) {
    this.#box = box;
    this.#mayMake = mayMake;
    this.#onChange = onChange;
    box.on("change", ({ move }) => this.#follow(move));
    box.on("snapshot", () => this.#ask());
    box.on("contact", () => box.isLive || this.run(false));
  }

  /** @param {string} goal */
  aim(goal) {
    [this.goal, this.way, this.error] = [goal, undefined, ""];
    this.run(false);
    this.#ask();
  }

  /** @param {boolean} isRunning */
  run(isRunning) {
    this.isRunning = isRunning;
    this.#changed();
  }

  get isThere() {
    return this.way?.found === true && !this.way.steps.length;
  }

  /**
   * A way that is being followed is kept: a new search might choose another order.
   * @param {string} move
   */
  #follow(move) {
    const steps = this.way?.steps ?? [];
    if (this.#isAsking || steps[0]?.line !== move || steps.length === 1) return this.#ask();
    steps.shift();
    this.#changed();
  }

  async #ask() {
    this.#isStale = true;
    if (this.#isAsking || !this.goal) return;
    this.#isAsking = true;
    while (this.#isStale && this.goal) {
      this.#isStale = false;
      const { goal } = this;
      const { way, error } = await this.#box.ask("GuideService/FindWay", { goal }).then(
        (way) => ({ way, error: "" }),
        (error) => ({ way: undefined, error: errorText(error) }),
      );
      if (goal === this.goal) [this.way, this.error] = [way, error];
    }
    this.#isAsking = false;
    this.#changed();
  }

  #changed() {
    clearTimeout(this.#timer);
    const step = this.way?.steps[0];
    if (!step) this.isRunning = false;
    if (step && this.isRunning && this.#mayMake(step)) {
      this.#timer = setTimeout(
        async () => this.#isAsking || (await this.#box.move(step.line)) || this.run(false),
        STEP_MS,
      );
    }
    this.#onChange();
  }
}
