// The access token: taken from the link, remembered, and kept out of the address bar.

import { preference } from "./dom.js";

const inLink = () => new URLSearchParams(location.hash.slice(1)).get("token")?.replace(/\W/g, "");

const token = inLink() || preference("token");
if (inLink() !== undefined) {
  if (token) preference("token", token);
  history.replaceState(null, "", location.pathname + location.search);
}
// A new link to the page that is open does not load it again by itself.
addEventListener("hashchange", () => inLink() && location.reload());

/** Goes with every call. */
export const metadata = token ? { authorization: `Bearer ${token}` } : {};
export const hasToken = Boolean(token);
