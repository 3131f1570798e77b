// One station as the daemon last told it, and the way to work it. Views listen, and keep no state of it.

import { Connection } from "./connection.js";
import { language } from "./words.js";

const WATCH_AGAIN_MS = 1000;

/**
 * What views can listen for.
 * @typedef {object} Topics
 * @property {undefined} layout The description is new: draw everything again.
 * @property {undefined} states Elements have changed.
 * @property {undefined} snapshot Anything may have changed, without a move.
 * @property {v1.Change} change One move, by anyone.
 * @property {undefined} news The file, links, proof, trains or automation have changed.
 * @property {undefined} contact `isLive` or `failure` has changed.
 * @property {v1.MakeMoveResponse} moved The answer to a move from this page.
 * @property {v1.ExplainResponse} warned A move from this page was not made, as it would neglect a duty.
 * @property {v1.Reason[]} notices
 * @property {unknown} error The daemon would not take a call from this page.
 * @property {string} inspect Someone asks about this element.
 * @property {v1.Route} guide Someone wants to be shown this route.
 * @property {v1.Route | undefined} preview The route to point out in the diagram.
 */

/** @typedef {Partial<Pick<v1.OrderTrainResponse, "refusal"> & Pick<v1.RequestRouteResponse, "accepted" | "reasons">>} Outcome */

export class Box {
  /** @type {v1.Station} */
  station;
  /** @type {Map<string, v1.Element>} */
  parts = new Map();
  /** @type {Map<string, v1.ElementState & {at: number}>} */
  #states = new Map();
  /** @type {Pick<v1.Snapshot, "file" | "field" | "trains" | "proof" | "automation">} */
  news = {};
  /** When `news.trains` came, by `performance.now()`. */
  trainsAt = 0;
  /** True while what is shown is true. */
  isLive = false;
  /**
   * Why not, if the daemon is there but will not be watched.
   * @type {import("./connection.js").Failure | undefined}
   */
  failure;

  /** @type {Map<string, ((detail: any) => void)[]>} */
  #listeners = new Map();
  #connection = new Connection((isUp) => (isUp ? this.#watch() : this.#setContact(false)));
  #retry = 0;
  /**
   * The stream that holds buttons down.
   * @type {import("./connection.js").Stream<"FieldService/Attach"> | undefined}
   */
  #hand;
  /** @type {{resolve: (moved: v1.MakeMoveResponse) => void, reject: (why: unknown) => void} | undefined} */
  #awaited;
  /** @type {Promise<unknown>} */
  #lastMove = Promise.resolve();

  /** @param {string} name */
  constructor(name) {
    this.name = name;
    this.station = { station: name, name, about: "", revision: 0, posts: [], elements: [], tracks: [], routes: [] };
    document.addEventListener("visibilitychange", () => document.hidden && this.#hand?.cancel());
  }

  /**
   * @template {keyof Topics} T
   * @param {T | T[]} topics
   * @param {(detail: Topics[T]) => unknown} listener
   */
  on(topics, listener) {
    for (const topic of /** @type {string[]} */ ([topics].flat())) {
      this.#listeners.set(topic, [...(this.#listeners.get(topic) ?? []), listener]);
    }
  }

  /**
   * @template {keyof Topics} T
   * @param {T} topic
   * @param {Topics[T]} [detail]
   */
  tell(topic, detail) {
    this.#listeners.get(topic)?.forEach((listener) => listener(detail));
  }

  /** @param {string} element */
  states(element) {
    return this.#states.get(element)?.states ?? [];
  }

  /**
   * @param {string} element
   * @param {string[]} any
   */
  is(element, ...any) {
    return this.states(element).some((state) => any.includes(state));
  }

  /**
   * @param {string} element
   * @param {string} move
   */
  isFree(element, move) {
    return this.#states.get(element)?.freeMoves.includes(move) ?? false;
  }

  /** @param {string} timer */
  secondsLeft(timer) {
    const state = this.#states.get(timer);
    return state ? Math.max(0, Math.ceil((state.at + state.remainingMs - performance.now()) / 1000)) : 0;
  }

  /**
   * @template {v1.Call} C
   * @param {C} call
   * @param {v1.RequestOf<C>} request Without station and language.
   */
  ask(call, request) {
    const isWordless = call.startsWith("LogService") || call.endsWith("SetPace");
    return this.#connection.ask(call, { station: this.name, ...(isWordless ? {} : { language }), ...request });
  }

  /**
   * A call that changes something. An error or a refusal is shown.
   * @template {v1.Call} C
   * @param {C} call
   * @param {v1.RequestOf<C>} request
   */
  async order(call, request) {
    try {
      const answer = await this.ask(call, request);
      const { refusal, reasons, accepted } = /** @type {Outcome} */ (answer);
      if (refusal) this.tell("error", { message: refusal });
      else if (reasons?.length) this.tell("notices", reasons);
      return accepted !== false;
    } catch (error) {
      this.tell("error", error);
      return false;
    }
  }

  /**
   * Makes a move after those made before it, and says whether it was accepted.
   * @param {string | (() => string | undefined)} line A function chooses it when its turn comes.
   * @param {boolean} [isWarned] Make it even if it neglects a duty.
   * @returns {Promise<boolean>}
   */
  move(line, isWarned = false) {
    const made = this.#lastMove.then(async () => {
      const move = typeof line === "string" ? line : line();
      if (!move) return false;
      try {
        if (!isWarned && (await this.#warnOf(move))) return false;
        const isByHand = / (hold|release)$/.test(move);
        /** @type {v1.MakeMoveResponse} */
        const moved = await (isByHand ? this.#moveByHand(move) : this.ask("StationService/MakeMove", { move }));
        this.tell("moved", moved);
        return moved.accepted;
      } catch (error) {
        this.tell("error", error);
        return false;
      }
    });
    this.#lastMove = made;
    return made;
  }

  /**
   * True if the move would neglect a duty, which the signalman is then told.
   * @param {string} move
   */
  async #warnOf(move) {
    const { proof } = this.news;
    const isListed = proof && proof.verdict !== "PROOF_VERDICT_PENDING";
    if (isListed && !proof.duties.some((duty) => duty.before.includes(move))) return false;
    /** @type {v1.ExplainResponse} */
    const answer = await this.ask("StationService/Explain", { question: move });
    if (answer.warnings.length) this.tell("warned", answer);
    return answer.warnings.length > 0;
  }

  /**
   * The daemon lets go of a button that is held through this stream, when the stream ends.
   * @param {string} move
   */
  #moveByHand(move) {
    this.#hand ??= this.#connection.stream(
      "FieldService/Attach",
      { claim: { station: this.name, client: "a browser panel" } },
      {
        onResponse: ({ moved, rejected }) => {
          if (moved) this.#awaited?.resolve(moved);
          if (rejected) this.#awaited?.reject(rejected);
        },
        onEnd: (failure) => {
          this.#hand = undefined;
          this.#awaited?.reject(failure ?? {});
        },
      },
    );
    this.#hand.send({ move: { move, language } });
    return new Promise((resolve, reject) => (this.#awaited = { resolve, reject }));
  }

  #watch() {
    clearTimeout(this.#retry);
    this.#connection.stream(
      "StationService/Watch",
      { station: this.name, language, freeMoves: true },
      {
        onResponse: (event) => this.#receive(event),
        onEnd: (failure) => {
          this.#setContact(false, failure?.code === "UNAVAILABLE" ? undefined : failure);
          if (this.#connection.isUp) this.#retry = setTimeout(() => this.#watch(), WATCH_AGAIN_MS);
        },
      },
    );
  }

  /**
   * @param {boolean} isLive
   * @param {import("./connection.js").Failure} [failure]
   */
  #setContact(isLive, failure) {
    [this.isLive, this.failure] = [isLive, failure];
    this.tell("contact");
  }

  /** @param {v1.WatchResponse} event */
  #receive(event) {
    const { snapshot, change } = event;
    if (snapshot) {
      this.#states.clear();
      this.news = {};
    }
    const at = performance.now();
    (snapshot ?? change)?.elements.forEach((state) => this.#states.set(state.element, { ...state, at }));
    if (change) {
      this.tell("states");
      this.tell("change", change);
      if (change.notices.length) this.tell("notices", change.notices);
      return;
    }
    const { file, field, trains, proof, automation } = { ...this.news, ...(snapshot ?? event) };
    if (trains !== this.news.trains) this.trainsAt = at;
    this.news = { file, field, trains, proof, automation };
    if (snapshot) this.#describe(snapshot);
    else this.tell("news");
  }

  /**
   * Revisions start again with the daemon, so each snapshot asks.
   * @param {v1.Snapshot} snapshot
   */
  async #describe(snapshot) {
    try {
      const { station } = await this.ask("StationService/DescribeStation", {});
      if (station && JSON.stringify(station) !== JSON.stringify(this.station)) {
        this.station = station;
        this.parts = new Map(station.elements.map((part) => [part.element, part]));
        this.tell("layout");
      }
    } catch (error) {
      // A file that has never loaded has no description, but its faults are worth showing.
      if (/** @type {{code?: string}} */ (error).code !== "FAILED_PRECONDITION") return reportUnlessLost(error);
    }
    this.#setContact(true);
    this.tell("states");
    this.tell("news");
    this.tell("snapshot");
    if (snapshot.notices.length) this.tell("notices", snapshot.notices);
  }
}

/** @param {unknown} error */
function reportUnlessLost(error) {
  if (/** @type {{code?: string}} */ (error).code !== "UNAVAILABLE") reportError(error);
}
