// Trains, the neighbours, and the posts that work by themselves.

import { button, html } from "../dom.js";
import { moveText, nameOf, say, stateText } from "../words.js";
import { reasonList } from "./card.js";

/** @typedef {import("../box.js").Box} Box */
/** @typedef {import("../dom.js").Child} Child */

const PACES = [0.5, 1, 2, 5, 10];
/** @type {[v1.TrainOrder, string][]} */
const ORDERS = [
  ["TRAIN_ORDER_GO", say("Go", "Rijden")],
  ["TRAIN_ORDER_STOP", say("Stop", "Stoppen")],
  ["TRAIN_ORDER_TURN", say("Turn", "Keren")],
  ["TRAIN_ORDER_PASS", say("Pass the signal", "Sein voorbij")],
  ["TRAIN_ORDER_REMOVE", say("Remove", "Weghalen")],
];
/** @type {[v1.NeighbourMode, string][]} */
const MODES = [
  ["NEIGHBOUR_MODE_ANSWER", say("Answers", "Antwoordt")],
  ["NEIGHBOUR_MODE_OFFER", say("Offers trains", "Biedt treinen aan")],
  ["NEIGHBOUR_MODE_HAND", say("Played by me", "Speel ik zelf")],
];

/** @type {Map<v1.RouteProgress, string>} */
const PROGRESS = new Map([
  ["ROUTE_PROGRESS_SET", say("is set", "is ingesteld")],
  ["ROUTE_PROGRESS_SETTING", say("is being set", "wordt ingesteld")],
]);

/**
 * @param {string} text
 * @param {string} key
 * @param {boolean} isOn
 * @param {() => unknown} act
 */
const toggle = (text, key, isOn, act) =>
  html("button", { type: "button", "data-key": key, "aria-pressed": String(isOn), onclick: act }, text);

/**
 * @param {Box} box
 * @param {v1.Train} train
 */
function trainEntry(box, train) {
  const canDrive = train.state === "TRAIN_STATE_RUNNING" || train.state === "TRAIN_STATE_STANDING";
  const orders = ORDERS.filter(([order]) => canDrive || order === "TRAIN_ORDER_REMOVE").map(([order, text]) =>
    button(text, `${train.name} ${order}`, () => box.order("TrafficService/OrderTrain", { train: train.name, order })),
  );
  return html("div.entry", {}, html("p", {}, train.text), html("div.buttons", {}, ...orders));
}

/**
 * @param {Box} box
 * @param {v1.NeighbourStatus} status
 */
function neighbourEntry(box, { neighbour, mode, text }) {
  const part = box.parts.get(`neighbour ${neighbour}`);
  if (!part) return false;
  const modes = MODES.map(([each, name]) =>
    toggle(name, `${neighbour} ${each}`, mode === each, () =>
      box.order("TrafficService/SetNeighbour", { neighbour, mode: each }),
    ),
  );
  const moves = part.moves
    .filter((move) => move === "ask" || mode === "NEIGHBOUR_MODE_HAND")
    .map((move) =>
      button(
        moveText(move),
        `${neighbour} ${move}`,
        () => box.move(`${part.element} ${move}`),
        box.isFree(part.element, move) ? "button" : "button.is-held",
      ),
    );
  return html(
    "div.entry",
    { "data-neighbour": neighbour },
    html("p", {}, html("b", {}, part.label || part.name), ` ${stateText(part, box.states(part.element))}`),
    mode === "NEIGHBOUR_MODE_JOINED" ? html("p", {}, text) : html("div.buttons.choice", {}, ...modes),
    html("div.buttons", {}, ...moves),
  );
}

/**
 * @param {Box} box
 * @returns {Child[]}
 */
function automation(box) {
  const { posts = [], routes = [] } = box.news.automation ?? {};
  const switches = box.station.posts.map(({ name }) =>
    toggle(`Post ${name}`, `automatic ${name}`, posts.includes(name), () =>
      box.order("GuideService/SetAutomatic", { posts: [name], automatic: !posts.includes(name) }),
    ),
  );
  const requests = routes.map(({ signal, to, progress, waitsFor }) => {
    const part = box.parts.get(signal);
    const how = PROGRESS.get(progress);
    const cancel = button(
      say("Withdraw", "Intrekken"),
      signal,
      () => box.order("GuideService/CancelRoute", { signal }),
      "button.inline",
    );
    return html(
      "div.entry",
      {},
      html("p", {}, `${part ? nameOf(part) : signal} → ${to} ${how ?? say("waits", "wacht")}`, cancel),
      reasonList(waitsFor),
    );
  });
  return [
    html("h3", {}, say("Automatic posts", "Automatische posten")),
    html("div.buttons", {}, ...switches),
    html("div", {}, ...requests),
  ];
}

/**
 * @param {Box} box
 * @returns {Child[]}
 */
export function trafficPage(box) {
  const { trains = [], neighbours = [], incidents = [], lines = [], pace = 1 } = box.news.trains ?? {};
  const offers = lines.map((line) => {
    const name = box.parts.get(`neighbour ${line}`)?.label || line;
    return button(
      say(`From ${name}`, `Uit ${name}`),
      line,
      () => box.order("TrafficService/AddTrain", { fromLine: line }),
      "button.train-button",
    );
  });
  const placings = box.station.tracks
    .filter((track) => track.label)
    .map((track) =>
      button(say(`On ${track.label}`, `Op ${track.label}`), `on ${track.name}`, () =>
        box.order("TrafficService/AddTrain", { onTrack: track.name }),
      ),
    );
  const paces = PACES.map((each) =>
    toggle(`${each}×`, `pace ${each}`, pace === each, () => box.order("TrafficService/SetPace", { pace: each })),
  );
  return [
    html("h3", {}, say("A new train", "Een nieuwe trein")),
    html("div.buttons", {}, ...offers, ...placings),
    html("div", {}, ...trains.map((train) => trainEntry(box, train))),
    html("div", {}, ...incidents.slice(-3).map((incident) => html("p.bad", {}, incident.text))),
    ...automation(box),
    neighbours.length > 0 && html("h3", {}, say("Neighbours", "Buurposten")),
    html("div", {}, ...neighbours.map((status) => neighbourEntry(box, status))),
    html("h3", {}, say("Pace of the trains", "Tempo van de treinen")),
    html("div.buttons.choice", {}, ...paces),
  ];
}
