// The card on top of the desk: why a move was refused, a notice, or all about one element.

import { button, byId, html, refresh } from "../dom.js";
import { mark, reveal } from "../marks.js";
import { capital, errorText, lineText, moveText, nameOf, say, stateText } from "../words.js";

/** @typedef {import("../box.js").Box} Box */
/** @typedef {import("../dom.js").Child} Child */

/**
 * @param {v1.Reason[]} reasons
 * @returns {string[]}
 */
const elementsIn = (reasons) => everyReason(reasons).flatMap((reason) => reason.elements);

/** @param {{source: string, inferred: string}} rule */
function provenance({ source, inferred }) {
  const notes = [
    source && `${say("Source", "Bron")}: ${source}`,
    inferred && `${say("Reconstructed", "Gereconstrueerd")}: ${inferred}`,
  ];
  return notes.map((note) => note && html("small", {}, note));
}

/**
 * @param {v1.Reason[]} reasons
 * @returns {v1.Reason[]}
 */
const everyReason = (reasons) => reasons.flatMap((reason) => [reason, ...everyReason(reason.behind)]);

/**
 * A tree of causes. A long chain is folded, down to the moves that can be made now.
 * @param {v1.Reason[]} reasons
 * @param {(line: string) => unknown} [make] Makes a remedy that is free.
 * @returns {Child}
 */
export function reasonList(reasons, make, depth = 0) {
  const behind = (/** @type {v1.Reason} */ reason) => {
    const list = reasonList(reason.behind, make, depth + 1);
    if (depth > 0 || reason.behind.every((it) => !it.behind.length)) return [list];
    const free = new Map(
      everyReason(reason.behind)
        .filter((it) => it.remedyIsFree)
        .map((it) => [it.remedy, it]),
    );
    const folded = html("details", {}, html("summary", {}, say("What holds that", "Wat dat vasthoudt")), list);
    return [folded, reasonList([...free.values()], make, 1)];
  };
  const item = (/** @type {v1.Reason} */ reason) =>
    html(
      "li",
      {},
      html("span.cause", { "data-key": reason.text, onclick: () => reason.elements.forEach(reveal) }, reason.text),
      make &&
        reason.remedyIsFree &&
        button(say("Do it", "Doe het"), reason.remedy, () => make(reason.remedy), "button.inline"),
      ...provenance(reason),
      ...behind(reason),
    );
  return reasons.length > 0 && html("ul.reasons", {}, ...reasons.map(item));
}

/**
 * @param {Box} box
 * @param {v1.Element} part
 * @returns {Child[]}
 */
function about(box, part) {
  const isReminder = (/** @type {string} */ move) => /^(un)?(shield|collar)$/.test(move);
  const moves = part.moves.filter((move) => !isReminder(move) || box.isFree(part.element, move));
  const moveButton = (/** @type {string} */ move) =>
    button(
      moveText(move),
      `${part.element} ${move}`,
      () => box.move(`${part.element} ${move}`),
      box.isFree(part.element, move) ? "button" : "button.is-held",
    );
  const routes = box.station.routes.filter((route) => route.signal === part.element);
  const routeButton = (/** @type {v1.Route} */ route) =>
    button(say(`Guide me to ${route.to}`, `Wijs de weg naar ${route.to}`), `${route.signal} ${route.to}`, () =>
      box.tell("guide", route),
    );
  return [
    html("p", {}, part.label && `${part.label}: `, html("b", {}, stateText(part, box.states(part.element)))),
    html("div.buttons", {}, ...moves.map(moveButton), ...routes.map(routeButton)),
    ...provenance(part),
    part.rules.length > 0 &&
      html("ul.reasons", {}, ...part.rules.map((rule) => html("li", {}, rule.text, ...provenance(rule)))),
  ];
}

/** @param {Box} box */
export function startCard(box) {
  const card = byId("card");
  /**
   * Brings the card up to date when the station changes.
   * @type {(() => unknown) | undefined}
   */
  let follow;

  /**
   * Where the keyboard was before it came to the card.
   * @type {Element | null}
   */
  let cameFrom = null;

  const close = () => {
    if (card.contains(document.activeElement)) /** @type {HTMLElement | null} */ (cameFrom)?.focus();
    follow = undefined;
    card.dataset.sort = "";
    card.replaceChildren();
    for (const name of /** @type {const} */ (["refused", "holds", "inspected"])) mark(name, []);
  };
  /**
   * @param {string} sort
   * @param {string} title
   * @param {Child[]} body
   */
  const show = (sort, title, ...body) => {
    card.dataset.sort = sort;
    const closer = html("button.close", { type: "button", "aria-label": say("Close", "Sluiten"), onclick: close }, "×");
    refresh(card, html("h2", {}, title, closer), ...body);
  };

  /**
   * @param {string} move
   * @param {v1.Reason[]} reasons
   */
  const showRefusal = (move, reasons) => {
    const element = move.slice(0, move.lastIndexOf(" "));
    show(
      "refusal",
      `${say("Refused", "Geweigerd")}: ${lineText(move)}`,
      reasonList(reasons, (line) => box.move(line)),
    );
    mark("refused", [element]);
    mark(
      "holds",
      elementsIn(reasons).filter((it) => it !== element),
    );
  };

  /**
   * It stays up while its causes are taken away, and shows those that are left.
   * @param {string} move
   * @param {v1.Reason[]} reasons
   */
  const refuse = (move, reasons) => {
    showRefusal(move, reasons);
    let [asked, shown] = [0, 0];
    const mine = (follow = async () => {
      const turn = ++asked;
      const answer = await box
        .ask("StationService/Explain", { question: move })
        .catch(() => ({ holds: true, reasons: [] }));
      // Several questions can be under way, and their answers may overtake each other.
      if (follow !== mine || turn < shown) return;
      shown = turn;
      if (answer.holds) close();
      else showRefusal(move, answer.reasons);
    });
  };

  box.on("moved", ({ accepted, move, reasons, notices }) => {
    if (!accepted || ["error", "notice", "warning"].includes(card.dataset.sort ?? "")) close();
    if (!accepted) refuse(move, reasons);
    else if (notices.length) box.tell("notices", notices);
  });
  box.on("warned", ({ question, warnings }) => {
    close();
    const anyway = button(say("Do it anyway", "Doe het toch"), `anyway ${question}`, () => box.move(question, true));
    show("warning", `${say("Look first", "Kijk eerst")}: ${lineText(question)}`, reasonList(warnings), anyway);
    mark("holds", elementsIn(warnings));
  });
  box.on("notices", (notices) => {
    close();
    show("notice", say("Take note", "Let op"), reasonList(notices));
    mark("holds", elementsIn(notices));
  });
  box.on("error", (error) => {
    close();
    show("error", say("Not done", "Niet gedaan"), html("p", {}, errorText(error)));
  });
  box.on("inspect", (element) => {
    close();
    follow = () => {
      const part = box.parts.get(element);
      if (part) show("about", capital(nameOf(part)), ...about(box, part));
      else close();
    };
    follow();
    mark("inspected", [element, ...(box.parts.get(element)?.works ?? [])]);
    reveal(element);
    cameFrom = document.activeElement;
    if (cameFrom?.matches(":focus-visible")) card.querySelector("button")?.focus();
  });
  box.on("guide", close);
  box.on("states", () => follow?.());
  addEventListener("keydown", (event) => event.key === "Escape" && close());
}
