// The event log: the stored one, or else what this page has seen.

import { html, refresh } from "../dom.js";
import { lineText, say } from "../words.js";

const LIMIT = 100;
const REREAD_MS = 300;

/** @type {Map<v1.LogKind, string>} */
const EVENTS = new Map([
  ["LOG_KIND_LOAD", say("station file loaded", "stationsbestand geladen")],
  ["LOG_KIND_STOP", say("daemon stopped", "daemon gestopt")],
  ["LOG_KIND_RESTART", say("daemon started again", "daemon opnieuw gestart")],
  ["LOG_KIND_RESET", say("station reset", "station teruggezet")],
  ["LOG_KIND_GAP", say("part of the log is missing", "een deel van het logboek ontbreekt")],
]);

/** @type {Map<v1.LogAuthorKind, string>} */
const AUTHORS = new Map([
  ["LOG_AUTHOR_KIND_TOKEN", "token"],
  ["LOG_AUTHOR_KIND_CLIENT", "client"],
  ["LOG_AUTHOR_KIND_LAYOUT", say("layout", "baan")],
  ["LOG_AUTHOR_KIND_POST", say("automatic post", "automatische post")],
  ["LOG_AUTHOR_KIND_NEIGHBOUR", say("neighbour", "buurpost")],
  ["LOG_AUTHOR_KIND_TRAIN", say("train", "trein")],
]);

/** @typedef {Pick<v1.LogEntry, "localTime" | "kind" | "move"> & Partial<v1.LogEntry>} Entry */

/** @param {Entry} entry */
function row({ localTime, kind, move, text = "", dutchText = "", author }) {
  const isBad = move.endsWith(" unseal") || kind === "LOG_KIND_INCIDENT";
  const maker = author && AUTHORS.get(author.kind);
  return html(
    isBad ? "li.bad" : "li",
    {},
    html("time", { title: localTime }, localTime.slice(-8)),
    move ? lineText(move) : say(text, dutchText) || (EVENTS.get(kind) ?? kind),
    maker && html("small", {}, ` ${maker} ${author.name}`),
  );
}

/**
 * @param {import("../box.js").Box} box
 * @param {HTMLElement} page
 * @returns {() => void} Reads it again.
 */
export function startLog(box, page) {
  /** @type {Entry[]} */
  let seen = [];
  let isDue = false;
  const draw = async () => {
    isDue = false;
    if (page.hidden) return;
    const stored = await box.ask("LogService/ReadLog", { limit: LIMIT }).catch(() => undefined);
    const note = say(
      "There is no stored log to read. This is what this page has seen.",
      "Er is geen bewaard logboek. Dit heeft deze pagina gezien.",
    );
    refresh(
      page,
      !stored && html("p.hint", {}, note),
      html("ul.log", {}, ...[...(stored?.entries ?? seen)].reverse().map(row)),
    );
  };
  const soon = () => {
    if (!isDue && !page.hidden) setTimeout(draw, REREAD_MS);
    isDue = !page.hidden;
  };
  box.on("change", ({ move }) => {
    seen = [
      ...seen.slice(1 - LIMIT),
      { localTime: new Date().toTimeString().slice(0, 8), kind: "LOG_KIND_MOVE", move },
    ];
    soon();
  });
  box.on(["snapshot", "news"], soon);
  return draw;
}
