// The list of stations, with the address of each post.

import { Connection } from "./connection.js";
import { byId, drawing, html, refresh, svg } from "./dom.js";
import { linkTo, showContact } from "./shell.js";
import { errorText, language, say } from "./words.js";

const LOOK_AGAIN_MS = 3000;
/** More stations than this are listed by name only. */
const MAX_DESCRIBED = 24;

/** @param {v1.Track[]} tracks */
function sketch(tracks) {
  const marks = tracks.flatMap((track) => track.marks);
  const scaler = (/** @type {number[]} */ all, /** @type {number} */ size, /** @type {number} */ most) => {
    const [from, to] = [
      all.reduce((a, b) => Math.min(a, b), Infinity),
      all.reduce((a, b) => Math.max(a, b), -Infinity),
    ];
    return (/** @type {number} */ value) => (value - (from + to) / 2) * Math.min(most, size / (to - from || 1));
  };
  const [x, y] = [
    scaler(
      marks.map((it) => it.x),
      280,
      40,
    ),
    scaler(
      marks.map((it) => it.y),
      64,
      9,
    ),
  ];
  const lines = tracks.map((track) =>
    svg("polyline", { points: track.marks.map((it) => `${x(it.x)},${y(it.y)}`).join(" ") }),
  );
  return svg("svg.sketch", { viewBox: "-150 -40 300 80", "aria-hidden": "true" }, ...lines);
}

/**
 * @param {v1.StationSummary} summary
 * @param {v1.Station | undefined} station
 */
function entry(summary, station) {
  const posts = station && station.posts.length > 1 ? station.posts : [];
  return html(
    "article",
    {},
    html(
      "a.way-in",
      { href: linkTo(summary.station) },
      html("h2.name-sign", {}, summary.name || summary.station),
      station && sketch(station.tracks),
    ),
    summary.file?.state === "FILE_STATE_FAULTY" &&
      html("p.bad", {}, say("Its file has faults.", "Het bestand heeft fouten.")),
    html("p", {}, station?.about),
    html(
      "nav",
      {},
      html("a.enter", { href: linkTo(summary.station) }, say("Step inside", "Naar binnen")),
      ...posts.map((post) => html("a", { href: linkTo(summary.station, post.name) }, `Post ${post.name}`)),
    ),
  );
}

/** @param {boolean} walksIn Go straight into the simplest station, if there is one. */
export function startHome(walksIn) {
  const list = html("div.stations");
  const signal = svg(
    "svg",
    { viewBox: "-12 -54 40 56", "aria-hidden": "true", "data-state": "clear" },
    drawing("semaphore"),
  );
  const welcome = say(
    "Choose a signal box. Try any lever: if it will not move, you are told why.",
    "Kies een seinhuis. Probeer elk handel: zit het vast, dan hoort u waarom.",
  );
  byId("home").append(html("div.welcome", {}, signal, html("p", {}, welcome)), list);

  /**
   * By station and revision.
   * @type {Map<string, v1.Station | undefined>}
   */
  const described = new Map();
  const keyOf = (/** @type {v1.StationSummary} */ { station, file }) => `${station} ${file?.revision}`;
  const look = async () => {
    if (!connection.isUp || document.hidden) return;
    try {
      const { stations } = await connection.ask("StationService/ListStations", {});
      showContact(true);
      for (const summary of stations.length <= MAX_DESCRIBED ? stations : []) {
        if (described.has(keyOf(summary))) continue;
        const answer = await connection
          .ask("StationService/DescribeStation", { station: summary.station, language })
          .catch(() => undefined);
        described.set(keyOf(summary), answer?.station);
      }
      // The simplest comes first, because that is the one to start with.
      const size = (/** @type {v1.StationSummary} */ it) =>
        (described.get(keyOf(it))?.elements.length ?? 1e6) + 100 * (described.get(keyOf(it))?.posts.length ?? 0);
      stations.sort((a, b) => size(a) - size(b));
      if (walksIn && stations.length) return location.replace(linkTo(stations[0].station));
      const none = say(
        "There are no station files yet. `seinhuis init` writes some.",
        "Er zijn nog geen stationsbestanden. `seinhuis init` maakt er een paar.",
      );
      refresh(
        list,
        ...stations.map((it) => entry(it, described.get(keyOf(it)))),
        !stations.length && html("p", {}, none),
      );
    } catch (error) {
      const failure = /** @type {{code: string}} */ (error);
      if (failure.code === "UNAUTHENTICATED") showContact(false, failure);
      else refresh(list, html("p.bad", {}, errorText(error)));
    }
  };
  const connection = new Connection((isUp) => {
    described.clear();
    if (!isUp) showContact(false);
    look();
  });
  setInterval(look, LOOK_AGAIN_MS);
}
