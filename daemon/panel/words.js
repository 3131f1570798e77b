// Dutch and English. The words for apparatus, and whole sentences about the locking, come from the daemon.

import { preference } from "./dom.js";
import vocabulary from "./vocabulary.js";

const asked = new URLSearchParams(location.search).get("lang") ?? preference("language") ?? navigator.language;
export const isDutch = asked.toLowerCase().startsWith("nl");
export const language = isDutch ? "LANGUAGE_DUTCH" : "LANGUAGE_ENGLISH";

/**
 * @param {string} english
 * @param {string} dutch
 */
export const say = (english, dutch) => (isDutch ? dutch : english);

/** @param {Record<string, string>} dutch By English word. */
function translator(dutch) {
  const table = new Map(Object.entries(dutch));
  return (/** @type {string} */ word) => say(word, table.get(word) ?? word);
}

export const kindWord = translator(vocabulary.kinds);
export const stateWord = translator(vocabulary.states);
const moveWord = translator(vocabulary.moves);

/** @param {[string, string, string][]} rows */
const phrases = (rows) => new Map(rows.map(([word, english, dutch]) => [word, say(english, dutch)]));

/** Moves for which the bare word says too little on a button. */
export const MOVES = phrases([
  ["shield", "Hang a shield", "Hang een schild op"],
  ["unshield", "Take the shield off", "Neem het schild weg"],
  ["collar", "Put a collar on", "Plaats een klos"],
  ["uncollar", "Take the collar off", "Neem de klos weg"],
  ["unseal", "Break the seal", "Verbreek het zegel"],
  ["on", "Put it on the rail", "Leg op"],
  ["off", "Take it off the rail", "Leg af"],
  ["announce", "Announce a train", "Kondig een trein aan"],
  ["ask", "Ask for the line", "Vraag de baan"],
  ["ring", "They ask for the line", "Zij vragen de baan"],
  ["grant", "They give the line", "Zij ontblokken"],
  ["dispatch", "They block behind a train", "Zij blokken achter een trein"],
  ["acknowledge", "They report our train in", "Zij melden onze trein binnen"],
]);

export const LINE_STATES = phrases([
  ["free", "line free", "baan vrij"],
  ["asking", "asks for the line", "vraagt de baan"],
  ["expecting", "has the line", "is ontblokt"],
  ["approaching", "train on its way", "trein onderweg"],
  ["asked", "line asked for", "baan gevraagd"],
  ["granted", "has given the line", "heeft ontblokt"],
  ["used", "release used", "ontblokking gebruikt"],
  ["departed", "our train has left", "onze trein is weg"],
]);

/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/**
 * What to write on the button for a move.
 * @param {string} move
 */
export const moveText = (move) => MOVES.get(move) ?? capital(moveWord(move));

/**
 * @param {v1.Element} part
 * @param {string[]} states
 */
export function stateText(part, states) {
  return states.map((state) => (part.kind === "neighbour" && LINE_STATES.get(state)) || stateWord(state)).join(", ");
}

/** @param {v1.Element} part */
export const nameOf = (part) => `${part.post} ${kindWord(part.kind)} ${part.name}`.trim();

/**
 * A drill line, "T lever 10 reverse", in the reader's language.
 * @param {string} line
 */
export function lineText(line) {
  const words = line.split(" ");
  const translate = new Map([
    [words.length - 3, kindWord],
    [words.length - 1, moveWord],
  ]);
  return words.map((word, index) => translate.get(index)?.(word) ?? word).join(" ");
}

/**
 * An error from the daemon or the connection, for a signalman.
 * @param {unknown} error
 */
export function errorText(error) {
  const { code = "", message = "" } = /** @type {{code?: string, message?: string}} */ (error);
  const lead = {
    PERMISSION_DENIED: say("You are not allowed to do this from here.", "Dit mag u vanaf hier niet doen."),
    UNAUTHENTICATED: say("The daemon does not know this panel.", "De daemon kent dit paneel niet."),
    UNAVAILABLE: say("The daemon did not answer.", "De daemon gaf geen antwoord."),
  }[code];
  return [lead, capital(message)].filter(Boolean).join(" ");
}
