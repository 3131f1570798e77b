// The daemon makes vocabulary.js from its own words. Each table gives the Dutch for an English word.

declare const vocabulary: Record<"kinds" | "moves" | "states", Record<string, string>>;
export default vocabulary;
