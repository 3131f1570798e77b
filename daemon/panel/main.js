// Puts the page together: the list of stations, a station at `/STATION`, one post at `/STATION/POST`.

import { startRoom } from "./apparatus/room.js";
import { Box } from "./box.js";
import { startDesk } from "./desk/desk.js";
import { startDiagram } from "./diagram/diagram.js";
import { button, byId, html, refresh } from "./dom.js";
import { startHome } from "./home.js";
import { LIST, linkTo, readAddress, showContact, startShell } from "./shell.js";
import { isMuted, startSound, toggleMute } from "./sound.js";
import { say } from "./words.js";

/**
 * An address with a post that the station does not have shows them all.
 * @param {Box} box
 */
function postsInView({ station: { posts } }) {
  const chosen = posts.filter((post) => post.name.toLowerCase() === readAddress().post.toLowerCase());
  return chosen.length ? chosen : posts;
}

/**
 * @param {Box} box
 * @param {() => void} onArrival
 */
function drawHeading(box, onArrival) {
  const { name, posts } = box.station;
  const shown = postsInView(box).length < posts.length ? postsInView(box)[0].name : "";
  const link = (/** @type {string} */ post) => {
    const href = post ? linkTo(box.name, post) : linkTo(box.name);
    // Walking to another post keeps the guide, and the buttons that are held.
    const onclick = (/** @type {MouseEvent} */ event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      history.pushState(null, "", href);
      onArrival();
    };
    return html(
      "a",
      { href, onclick, "data-key": href, "aria-current": post === shown && "page" },
      post ? `Post ${post}` : say("All posts", "Alle posten"),
    );
  };
  document.title = [name, shown, "– Seinhuis"].filter(Boolean).join(" ");
  byId("name").textContent = name;
  refresh(byId("posts"), ...(posts.length > 1 ? ["", ...posts.map((post) => post.name)].map(link) : []));
}

function addMuteButton() {
  const label = () => (isMuted() ? say("Sound off", "Geluid uit") : say("Sound on", "Geluid aan"));
  const mute = button(label(), "mute", () => {
    toggleMute();
    mute.textContent = label();
  });
  byId("tools").append(mute);
}

/** @param {string} name */
function startStation(name) {
  const box = new Box(name);
  const isInView = (/** @type {string} */ post) => postsInView(box).some((it) => it.name === post);
  startDiagram(box);
  const redraws = [startRoom(box, () => postsInView(box)), startDesk(box, isInView), () => drawHeading(box, arrive)];
  const arrive = () => redraws.forEach((redraw) => redraw());
  addEventListener("popstate", arrive);
  box.on(["layout", "snapshot"], () => drawHeading(box, arrive));
  box.on("contact", () => showContact(box.isLive, box.failure));
  startSound(box, (part) => !part.post || isInView(part.post));
  addMuteButton();
  byId("tools").append(html("a", { href: linkTo(LIST) }, "Stations"));
}

const { station } = readAddress();
startShell();
const isHome = station === "" || station === LIST;
byId(isHome ? "box" : "home").remove();
if (isHome) startHome(station === "");
else startStation(station);
