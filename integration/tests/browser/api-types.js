// Writes the TypeScript types of the API as the daemon sends it in JSON, for checking the panel.
// It reads a buf image in JSON from its input.

import { readFileSync } from "node:fs";

/** The JSON mapping writes 64-bit numbers as text. */
const TEXT = /STRING|BYTES|64$/;

/** @param {string} fullName As in ".seinhuis.v1.Outer.Inner". */
const typeName = (fullName) => fullName.replace(".seinhuis.v1.", "").replaceAll(".", "_");

/** @param {any} field */
function fieldType({ type, typeName: name }) {
  if (name) return typeName(name);
  return type === "TYPE_BOOL" ? "boolean" : TEXT.test(type) ? "string" : "number";
}

/**
 * The daemon writes every field, except a message or a choice that is not set.
 * @param {any} field
 * @param {any[]} nested The messages within the one that has the field.
 */
function member(field, nested) {
  const entry = nested.find((it) => it.options?.mapEntry && field.typeName?.endsWith(`.${it.name}`));
  if (entry) return `${field.jsonName}: Record<string, ${fieldType(entry.field[1])}>;`;
  if (field.label === "LABEL_REPEATED") return `${field.jsonName}: ${fieldType(field)}[];`;
  const mayLack = field.type === "TYPE_MESSAGE" || "oneofIndex" in field;
  return `${field.jsonName}${mayLack ? "?" : ""}: ${fieldType(field)};`;
}

/**
 * @param {any[]} messages
 * @param {any[]} enums
 * @returns {string[]}
 */
function declarations(messages = [], enums = [], prefix = "") {
  const values = (/** @type {any[]} */ all) => all.map((it) => `"${it.name}"`).join(" | ");
  return [
    ...enums.map(({ name, value }) => `type ${prefix}${name} = ${values(value)};`),
    ...messages.flatMap(({ name, field = [], nestedType = [], enumType }) => [
      `interface ${prefix}${name} { ${field.map((/** @type {any} */ it) => member(it, nestedType)).join(" ")} }`,
      ...declarations(nestedType, enumType, `${prefix}${name}_`),
    ]),
  ];
}

/** @param {{name: string, method: any[]}} service */
const calls = ({ name, method }) =>
  method.map(
    (it) => `"${name}/${it.name}": { request: ${typeName(it.inputType)}; response: ${typeName(it.outputType)} };`,
  );

/** @type {any[]} */
const files = JSON.parse(readFileSync(0, "utf8")).file;
console.log(`declare namespace v1 {
${files.flatMap((file) => declarations(file.messageType, file.enumType)).join("\n")}
interface Calls {
${files.flatMap((file) => (file.service ?? []).flatMap(calls)).join("\n")}
}
type Call = keyof Calls;
/** A request may leave out any field. */
type Sparse<T> = T extends object ? { [Field in keyof T]?: Sparse<T[Field]> } : T;
type RequestOf<C extends Call> = Sparse<Calls[C]["request"]>;
type ResponseOf<C extends Call> = Calls[C]["response"];
}`);
