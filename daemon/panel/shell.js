// What every page has: its address, the choice of language, and the state of the connection.

import { hasToken } from "./access.js";
import { button, byId, html, preference, refresh } from "./dom.js";
import { errorText, isDutch, say } from "./words.js";

/** The name in the address of the list of stations. No station can have it. */
export const LIST = "~stations";

/** The station and the post in the address. */
export function readAddress() {
  const [station = "", post = ""] = location.pathname
    .split("/")
    .filter(Boolean)
    .map((part) => {
      try {
        return decodeURIComponent(part);
      } catch {
        return part;
      }
    });
  return { station, post };
}

/**
 * The address of a station or post, with whatever this page was opened with.
 * @param {string[]} names
 */
export const linkTo = (...names) => `/${names.map(encodeURIComponent).join("/")}${location.search}`;

export function startShell() {
  document.documentElement.lang = say("en", "nl");
  byId("brand").setAttribute("href", linkTo(LIST));
  const switchLanguage = () => {
    const address = new URL(location.href);
    preference("language", isDutch ? "en" : "nl");
    address.searchParams.set("lang", isDutch ? "en" : "nl");
    location.replace(address);
  };
  byId("tools").append(button(say("Nederlands", "English"), "language", switchLanguage));
}

/** Outlasts a lost connection, because the daemon closes that of a panel which it does not know. */
let isRefused = false;

function refusal() {
  const why = hasToken
    ? say("The token of this panel is unknown or revoked.", "Het token van dit paneel is onbekend of ingetrokken.")
    : say("This signal box is for the club only.", "Dit seinhuis is alleen voor de club.");
  const remedy = say("Ask whoever runs it for a link or a QR code.", "Vraag de beheerder om een link of een QR-code.");
  return html("div", {}, html("h2", {}, say("No access", "Geen toegang")), html("p", {}, `${why} ${remedy}`));
}

/**
 * Without contact nothing on the page can be trusted, so it is greyed and cannot be worked.
 * @param {boolean} isLive
 * @param {{code: string}} [failure]
 */
export function showContact(isLive, failure) {
  document.body.dataset.contact = isLive ? "live" : "lost";
  document.querySelectorAll("main").forEach((main) => (main.inert = !isLive));
  isRefused = failure ? failure.code === "UNAUTHENTICATED" : isRefused && !isLive;
  if (isLive) return byId("lost").replaceChildren();
  if (isRefused) return refresh(byId("lost"), refusal());
  const lost = say(
    "What you see may no longer be true, and held buttons are released. Trying again…",
    "Wat u ziet klopt misschien niet meer, en ingedrukte knoppen zijn losgelaten. Opnieuw verbinden…",
  );
  const title = failure
    ? say("This station cannot be shown", "Dit station kan niet worden getoond")
    : say("No connection", "Geen verbinding");
  refresh(byId("lost"), html("div", {}, html("h2", {}, title), html("p", {}, failure ? errorText(failure) : lost)));
}
