// The desk beside the frame, with its four pages.

import { button, byId, html, refresh } from "../dom.js";
import { mark } from "../marks.js";
import { say } from "../words.js";
import { startCard } from "./card.js";
import { startGuide } from "./guide.js";
import { startLog } from "./log.js";
import { trafficPage } from "./traffic.js";
import { troubles, workshopPage } from "./workshop.js";

/** @typedef {import("../box.js").Box} Box */

/**
 * An accident is news once.
 * @param {Box} box
 */
function announceIncidents(box) {
  /** @type {string | undefined} */
  let last;
  box.on("news", () => {
    const incident = box.news.trains?.incidents.at(-1);
    if (incident && last !== undefined && incident.number !== last) {
      box.tell("notices", [
        {
          text: incident.text,
          elements: [incident.element],
          source: "",
          inferred: "",
          remedy: "",
          behind: [],
          remedyIsFree: false,
        },
      ]);
    }
    last = incident?.number ?? "";
  });
}

/**
 * @param {Box} box
 * @param {(post: string) => boolean} isInView
 * @returns {() => void} Draws the open page again.
 */
export function startDesk(box, isInView) {
  const titles = [
    say("Guide", "Gids"),
    say("Traffic", "Verkeer"),
    say("Log", "Logboek"),
    say("Workshop", "Werkplaats"),
  ];
  const pages = titles.map((title) => html("div.page", { role: "region", "aria-label": title }));
  const [guide, traffic, log, workshop] = pages;
  const draws = [
    startGuide(box, guide, isInView),
    () => refresh(traffic, ...trafficPage(box)),
    startLog(box, log),
    () => refresh(workshop, ...workshopPage(box)),
  ];
  const tabs = pages.map((page, index) => button(titles[index], `tab ${index}`, () => open(page)));
  const redraw = () => draws[pages.findIndex((page) => !page.hidden)]();
  const open = (/** @type {HTMLElement} */ chosen) => {
    pages.forEach((page, index) => {
      page.hidden = page !== chosen;
      tabs[index].setAttribute("aria-pressed", String(page === chosen));
    });
    redraw();
  };
  byId("desk").append(html("div.tabs", {}, ...tabs), ...pages);
  open(guide);
  startCard(box);
  announceIncidents(box);

  let hadFaults = false;
  box.on("guide", () => open(guide));
  box.on(["states", "news"], () => guide.hidden && log.hidden && redraw());
  box.on("news", () => {
    refresh(byId("troubles"), ...troubles(box).map((text) => button(text, text, () => open(workshop))));
    mark("alarmed", box.news.field?.alarms.map((alarm) => alarm.element) ?? []);
    const hasFaults = box.news.file?.state === "FILE_STATE_FAULTY";
    if (hasFaults && !hadFaults) open(workshop);
    hadFaults = hasFaults;
  });
  return redraw;
}
