// The guide: pick a route, and be shown each move, or have it made.

import { button, html, refresh } from "../dom.js";
import { mark, reveal } from "../marks.js";
import { say } from "../words.js";
import { reasonList } from "./card.js";
import { Wayfinder, goalOf } from "./way.js";

/** @typedef {import("../box.js").Box} Box */
/** @typedef {import("../dom.js").Child} Child */

/**
 * @param {Box} box
 * @param {string} element
 */
const shortName = (box, element) => box.parts.get(element)?.name ?? element;

/**
 * Where a train for this route starts: on the line behind its signal, or else in front of it.
 * @param {Box} box
 * @param {v1.Route} route
 */
function originOf(box, route) {
  const isSignal = (/** @type {v1.Mark} */ it) => it.elements.includes(route.signal);
  const track = box.station.tracks.find((it) => it.marks.some(isSignal));
  const behind = track?.marks.at(track.marks.find(isSignal)?.forward ? 0 : -1);
  const line = behind?.kind === "line" ? behind : undefined;
  return { track: track?.name ?? "", line };
}

/**
 * An entry signal can be off while its train still waits at the neighbour's to be given the line.
 * @param {Box} box
 * @param {v1.Route} route
 */
function goalOnceSet(box, route) {
  const neighbour = originOf(box, route).line?.elements[0] ?? "";
  return box.is(neighbour, "asking") && box.news.trains?.trains.length ? `${neighbour} expecting` : goalOf(route);
}

/**
 * @param {Box} box
 * @param {v1.Mark} end
 */
const lineName = (box, end) => box.parts.get(end.elements[0])?.label || end.name;

/**
 * "Simpelveld → track 2".
 * @param {Box} box
 * @param {v1.Route} route
 */
function routeName(box, route) {
  const trackName = (/** @type {string} */ name) =>
    `${say("track", "spoor")}\u00a0${box.station.tracks.find((it) => it.name === name)?.label || name}`;
  const origin = originOf(box, route);
  const last = route.stretches.at(-1);
  const end = last && box.station.tracks.find((it) => it.name === last.track)?.marks[last.toMark];
  const next =
    route.to === origin.track &&
    end?.kind === "signal" &&
    `${say("signal", "sein")} ${shortName(box, end.elements[0])}`;
  const to = end?.kind === "line" ? lineName(box, end) : next || trackName(route.to);
  // A track without a label is a link between points, whose name says nothing to a signalman.
  const isNamed = box.station.tracks.some((it) => it.name === origin.track && it.label);
  return `${origin.line ? lineName(box, origin.line) : isNamed ? trackName(origin.track) : ""} → ${to}`.trim();
}

/**
 * @param {Box} box
 * @param {v1.Route} route
 */
function trainButton(box, route) {
  const { track, line } = originOf(box, route);
  const trains = box.news.trains?.trains ?? [];
  const isThere = trains.some((train) =>
    train.covers.length ? train.covers.at(-1)?.track === track : train.fromLine === line?.name,
  );
  const request = line
    ? { fromLine: track, wish: { track: route.to } }
    : { onTrack: track, facing: shortName(box, route.signal) };
  const text = line
    ? say(`Send a train from ${lineName(box, line)}`, `Stuur een trein uit ${lineName(box, line)}`)
    : say("Put a train at the signal", "Zet een trein voor het sein");
  return (
    !isThere && button(text, goalOf(route), () => box.order("TrafficService/AddTrain", request), "button.train-button")
  );
}

/**
 * @param {Box} box
 * @param {HTMLElement} restore
 * @returns {Child[]}
 */
function routeChoice(box, restore) {
  const routes = [...new Map(box.station.routes.map((route) => [goalOf(route), route])).values()];
  const choice = (/** @type {v1.Route} */ route) => {
    const attributes = {
      type: "button",
      "data-key": goalOf(route),
      onclick: () => box.tell("guide", route),
      onpointerenter: () => box.tell("preview", route),
      onpointerleave: (/** @type {PointerEvent} */ event) =>
        event.target instanceof Node && event.target.isConnected && box.tell("preview"),
    };
    return html(
      "button.route-choice",
      attributes,
      html("b", {}, shortName(box, route.signal)),
      html("span", {}, routeName(box, route)),
    );
  };
  return [
    html("p.about", {}, box.station.about),
    routes.length > 0 &&
      html("h3", {}, say("Pick a route, and be shown each move", "Kies een rijweg; elke handeling wordt aangewezen")),
    html("div.routes", {}, ...routes.map(choice)),
    html("div.buttons", {}, restore),
    html(
      "p.hint",
      {},
      html("span.pip"),
      say(
        "Free to move. Try the others too: the box says what holds them. Touch a plate to read about it.",
        "Kan bewogen worden. Probeer ook de rest: het toestel zegt wat die vasthoudt. Raak een plaatje aan voor uitleg.",
      ),
    ),
  ];
}

/**
 * @param {Box} box
 * @param {Wayfinder} finder
 * @param {(step: v1.WayStep) => boolean} isOurs
 * @returns {Child[]}
 */
function steps(box, finder, isOurs) {
  const [next, ...later] = finder.way?.steps ?? [];
  const isHeldDown = next.move === "hold" && box.parts.get(next.element)?.variant !== "switch";
  const canPlay = next.actor === "STEP_ACTOR_NEIGHBOUR";
  const waiting =
    next.post && next.actor === "STEP_ACTOR_SIGNALMAN"
      ? say(`Wait for post ${next.post}`, `Wacht op post ${next.post}`)
      : say("Wait", "Wacht");
  const run = finder.isRunning ? say("Pause", "Pauze") : say("Make them all", "Doe ze allemaal");
  return [
    html(
      "p.step",
      { "data-line": next.line, role: "status" },
      html("small", {}, isOurs(next) ? say("Next", "Nu") : waiting),
      next.text,
      ...next.warnings.map((warning) => html("small", {}, `⚠ ${warning}`)),
      isOurs(next) &&
        isHeldDown &&
        html("small", {}, say("With a mouse, click “hold” beside it.", "Klik met een muis op “houd” ernaast.")),
    ),
    html(
      "div.buttons",
      {},
      isOurs(next) &&
        button(say("Make this move", "Doe deze stap"), "step", () => box.move(finder.way?.steps[0]?.line ?? next.line)),
      canPlay && button(say("Play the neighbour", "Speel de buurpost"), next.line, () => box.move(next.line)),
      button(run, "run", () => finder.run(!finder.isRunning)),
    ),
    later.length > 0 && html("ol.later", { start: 2 }, ...later.map((step) => html("li", {}, step.text))),
  ];
}

/**
 * @param {Box} box
 * @param {HTMLElement} page
 * @param {(post: string) => boolean} isInView
 */
export function startGuide(box, page, isInView) {
  /**
   * The route that is being set; none while all is being put back.
   * @type {v1.Route | undefined}
   */
  let route;
  let wasSet = false;
  let pointedAt = "";
  const isOurs = (/** @type {v1.WayStep} */ step) =>
    step.actor === "STEP_ACTOR_SIGNALMAN" && (!step.post || isInView(step.post));
  const finder = new Wayfinder(box, isOurs, draw);

  /**
   * @param {v1.Route | undefined} chosen
   * @param {string} goal
   */
  function aim(chosen, goal) {
    [route, wasSet] = [chosen, false];
    box.tell("preview", route);
    finder.aim(goal);
    page.scrollTop = 0;
  }

  const restoreButton = () =>
    button(say("Put everything back", "Alles terugleggen"), "normal", () => aim(undefined, "normal"));

  /** @returns {Child[]} */
  function progress() {
    if (finder.error) return [html("p", {}, finder.error)];
    if (!finder.way) return [html("p.hint", {}, say("Looking for the way…", "De weg wordt gezocht…"))];
    if (!finder.way.found)
      return [html("p.step", {}, say("There is no way now.", "Er is nu geen weg.")), reasonList(finder.way.reasons)];
    if (!finder.isThere) return steps(box, finder, isOurs);
    if (!route) return [html("p.step.done", { role: "status" }, say("Everything is normal.", "Alles ligt normaal."))];
    const name = shortName(box, route.signal);
    return [
      html(
        "p.step.done",
        { role: "status" },
        say(`Signal ${name} is off. The train may come.`, `Sein ${name} is veilig. De trein mag komen.`),
      ),
    ];
  }

  function draw() {
    // Once the signal is back, the way to clear it again is not what anyone is waiting for.
    if (route && wasSet && !box.is(route.signal, "clear", "on-sight")) return aim(undefined, "normal");
    wasSet ||= finder.isThere;
    const goal = route && wasSet ? goalOnceSet(box, route) : finder.goal;
    if (goal !== finder.goal) return finder.aim(goal);
    const next = finder.way?.steps[0]?.element ?? "";
    mark("next", [next]);
    if (next && next !== pointedAt) reveal(next);
    pointedAt = next;
    if (!finder.goal) return refresh(page, ...routeChoice(box, restoreButton()));
    const title = route
      ? `${shortName(box, route.signal)}: ${routeName(box, route)}`
      : say("Put everything back", "Alles terugleggen");
    const chosen = route;
    const handOver =
      chosen &&
      !finder.isThere &&
      button(
        say("Leave it to automatic posts", "Laat het aan automatische posten"),
        goalOf(chosen),
        async () => {
          if (await box.order("GuideService/RequestRoute", { signal: chosen.signal, to: chosen.to, handOver: true }))
            aim(undefined, "");
        },
        "button.quiet",
      );
    const [now, buttons, ...rest] = progress();
    refresh(
      page,
      html(
        "div.heading",
        {},
        html("h3", {}, title),
        button(say("All routes", "Alle rijwegen"), "routes", () => aim(undefined, ""), "button.quiet"),
      ),
      now,
      buttons,
      html("div.buttons", {}, chosen && trainButton(box, chosen), chosen && wasSet && restoreButton()),
      ...rest,
      handOver,
    );
  }

  box.on("guide", (chosen) => aim(chosen, goalOf(chosen)));
  box.on(["layout", "news"], draw);
  return draw;
}
