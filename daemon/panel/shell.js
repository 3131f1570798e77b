// What every page has: its address, the choice of language, and the state of the connection.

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
export const linkTo = (...names) => `/${names.map(encodeURIComponent).join("/")}${location.search}${location.hash}`;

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

/**
 * Without contact nothing on the page can be trusted, so it is greyed and cannot be worked.
 * @param {boolean} isLive
 * @param {{code: string}} [failure]
 */
export function showContact(isLive, failure) {
  document.body.dataset.contact = isLive ? "live" : "lost";
  document.querySelectorAll("main").forEach((main) => (main.inert = !isLive));
  if (isLive) return byId("lost").replaceChildren();
  const lost = say(
    "What you see may no longer be true, and held buttons are released. Trying again…",
    "Wat u ziet klopt misschien niet meer, en ingedrukte knoppen zijn losgelaten. Opnieuw verbinden…",
  );
  const title = failure
    ? say("This station cannot be shown", "Dit station kan niet worden getoond")
    : say("No connection", "Geen verbinding");
  refresh(byId("lost"), html("div", {}, html("h2", {}, title), html("p", {}, failure ? errorText(failure) : lost)));
}
