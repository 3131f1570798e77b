// Arrows at the edges of what is wider than the window. Tablets show no scroll bar to say so.

import { html } from "./dom.js";
import { say } from "./words.js";

/**
 * @param {HTMLElement} view Its parent gets the arrows.
 * @returns {() => void} To be called when its content has changed.
 */
export function addScrollArrows(view) {
  const [left, right] = [-1, 1].map((way) => {
    const name = way < 0 ? say("More to the left", "Meer naar links") : say("More to the right", "Meer naar rechts");
    const onclick = () => view.scrollBy({ left: way * view.clientWidth * 0.7, behavior: "smooth" });
    return html(
      way < 0 ? "button.more.left" : "button.more.right",
      { type: "button", tabindex: -1, "aria-label": name, hidden: true, onclick },
      way < 0 ? "‹" : "›",
    );
  });
  const update = () => {
    left.hidden = view.scrollLeft < 8;
    right.hidden = view.scrollLeft + view.clientWidth > view.scrollWidth - 8;
  };
  view.after(left, right);
  view.addEventListener("scroll", update, { passive: true });
  return update;
}
