// For the author and the technician: the file, the proof, the links and the relays.

import { html } from "../dom.js";
import { nameOf, say, stateText } from "../words.js";
import { reasonList } from "./card.js";

/** @typedef {import("../box.js").Box} Box */
/** @typedef {import("../dom.js").Child} Child */

/** @type {Map<v1.FileState | undefined, string>} */
const FILE_TROUBLE = new Map([
  [
    "FILE_STATE_FAULTY",
    say("The station file has faults, and was not loaded.", "Het stationsbestand heeft fouten en is niet geladen."),
  ],
  [
    "FILE_STATE_WAITING",
    say(
      "The changed station file waits until a route is restored.",
      "Het gewijzigde stationsbestand wacht tot een rijweg is teruggelegd.",
    ),
  ],
  ["FILE_STATE_REMOVED", say("The station file is gone.", "Het stationsbestand is weg.")],
]);

/**
 * @param {v1.ProofVerdict} verdict
 * @param {string} text
 */
function verdictLine(verdict, text) {
  /** @type {Partial<Record<v1.ProofVerdict, string[]>>} */
  const looks = { PROOF_VERDICT_PROVED: ["good", "✓"], PROOF_VERDICT_UNSAFE: ["bad", "✕"] };
  const [sort, sign] = looks[verdict] ?? ["unsure", "?"];
  return html(`p.${sort}`, {}, `${sign} ${text}`);
}

/** @param {v1.LinkStatus} link */
const linkText = ({ name, protocol, up, detail }) =>
  `${say("Link", "Verbinding")} ${name} (${protocol}) ${up ? say("is up", "werkt") : say("is down", "is verbroken")}${detail && `: ${detail}`}`;

/**
 * What needs someone's attention, a sentence each.
 * @param {Box} box
 */
export function troubles({ news: { file, field, proof, trains } }) {
  return [
    FILE_TROUBLE.get(file?.state),
    proof?.verdict === "PROOF_VERDICT_UNSAFE" && proof.summary,
    ...(field?.links.filter((link) => !link.up || link.detail).map(linkText) ?? []),
    ...(field?.alarms.map(({ element, text }) => (element ? `${element}: ${text}` : text)) ?? []),
    ...(trains?.neighbours.filter((it) => it.outOfOrder).map((it) => it.text) ?? []),
  ].flatMap((text) => text || []);
}

/**
 * @param {v1.Proof} proof
 * @returns {Child[]}
 */
function proofPart({ verdict, summary, properties, findings, warnings, dutyGroups, reliesOn }) {
  const finding = (/** @type {v1.ProofFinding} */ { text, drill }) =>
    html("div", {}, html("p.bad", {}, text), drill.length > 0 && html("pre", {}, drill.join("\n")));
  /** @type {(title: string, children: Child[]) => Child} */
  const folded = (title, children) =>
    children.length > 0 && html("details", {}, html("summary", {}, title), ...children);
  // A verdict on the locking alone earns no tick while the proof with trains warns.
  const isShort = verdict === "PROOF_VERDICT_PROVED" && warnings.length > 0;
  return [
    html("h3", {}, say("Proof", "Bewijs")),
    verdictLine(isShort ? "PROOF_VERDICT_UNDECIDED" : verdict, summary),
    html("div", {}, ...findings.map(finding)),
    folded(say("Warnings", "Waarschuwingen"), warnings.map(finding)),
    folded(
      say("Duties of the signalman", "Plichten van de bediener"),
      dutyGroups.map((text) => html("p", {}, text)),
    ),
    html(
      "details",
      {},
      html("summary", {}, say("What is checked", "Wat wordt nagegaan")),
      ...properties.map((it) => verdictLine(it.verdict, it.text)),
      reliesOn.length > 0 && html("p", {}, say("Left to the signalman:", "Aan de seinhuiswachter overgelaten:")),
      reasonList(reliesOn),
    ),
  ];
}

/**
 * @param {Box} box
 * @returns {Child[]}
 */
export function workshopPage(box) {
  const { file, field, proof } = box.news;
  const trouble = FILE_TROUBLE.get(file?.state);
  const links = field?.links.map((link) => html(link.up ? "p.good" : "p.bad", {}, linkText(link))) ?? [];
  const relays = box.station.elements.filter((part) => ["relay", "timer"].includes(part.kind));
  const relay = (/** @type {v1.Element} */ part) =>
    html(
      "li",
      {},
      `${nameOf(part)} `,
      html("b", {}, stateText(part, box.states(part.element))),
      part.label && html("small", {}, part.label),
    );
  return [
    html("h3", {}, say("Station file", "Stationsbestand")),
    trouble
      ? html("p.bad", {}, trouble)
      : html("p.good", {}, say(`✓ Version ${file?.revision} runs.`, `✓ Versie ${file?.revision} draait.`)),
    html(
      "div",
      {},
      ...(file?.diagnostics.map((it) => html("pre", { tabindex: 0 }, it.rendered)) ?? []),
      reasonList(file?.waitsFor ?? []),
    ),
    ...(proof ? proofPart(proof) : []),
    html("h3", {}, say("Links", "Verbindingen")),
    html(
      "div",
      {},
      ...links,
      !links.length &&
        html("p.hint", {}, say("No layout has reported a link.", "Geen baan heeft een verbinding gemeld.")),
    ),
    relays.length > 0 &&
      html(
        "details",
        {},
        html("summary", {}, say("Relays and timers", "Relais en tijdrelais")),
        html("ul.reasons", {}, ...relays.map(relay)),
      ),
  ];
}
