// The messages of seinhuis.v1 in JSON, as far as the panel reads them. The .proto files explain them.

interface Station {
  station: string;
  name: string;
  about: string;
  posts: Post[];
  elements: Part[];
  tracks: Track[];
  routes: Route[];
}
interface Post {
  name: string;
  label: string;
}
/** The API's `Element`, a name that the DOM has taken. */
interface Part {
  element: string;
  post: string;
  kind: string;
  name: string;
  label: string;
  moves: string[];
  states: string[];
  normal: string[];
  works: string[];
  rules: { text: string; source: string; inferred: string }[];
  source: string;
  inferred: string;
  variant: string;
}
interface Track {
  name: string;
  label: string;
  marks: Mark[];
}
interface Mark {
  kind: string;
  elements: string[];
  name: string;
  forward: boolean;
  x: number;
  y: number;
  metres: number;
}
interface Route {
  signal: string;
  to: string;
  points: string[];
  stretches: { track: string; fromMark: number; toMark: number }[];
}

interface Reason {
  text: string;
  elements: string[];
  source: string;
  inferred: string;
  remedy: string;
  behind: Reason[];
  remedyIsFree: boolean;
}
interface Moved {
  accepted: boolean;
  move: string;
  reasons: Reason[];
  notices: Reason[];
}

interface ElementState {
  element: string;
  states: string[];
  remainingMs: number;
  freeMoves: string[];
}
interface Change {
  move: string;
  elements: ElementState[];
  notices: Reason[];
}
interface FileStatus {
  state: string;
  revision: number;
  diagnostics: { rendered: string }[];
  waitsFor: Reason[];
}
interface FieldStatus {
  links: { name: string; protocol: string; up: boolean; detail: string }[];
  alarms: { element: string; text: string }[];
}
interface Proof {
  verdict: string;
  summary: string;
  properties: { text: string; verdict: string }[];
  findings: { text: string; drill: string[] }[];
  reliesOn: Reason[];
}
interface Automation {
  posts: string[];
  routes: { signal: string; to: string; progress: string; waitsFor: Reason[] }[];
}
interface Traffic {
  trains: Train[];
  neighbours: { neighbour: string; mode: string; text: string; outOfOrder: boolean }[];
  incidents: { number: string; text: string; element: string }[];
  pace: number;
  lines: string[];
}
interface Train {
  name: string;
  state: string;
  text: string;
  metresPerSecond: number;
  covers: { track: string; tailMetres: number; headMetres: number; forward: boolean }[];
  metresToEnter: number;
  metresLeft: number;
  fromLine: string;
}
/** What both a snapshot and an event can carry. */
interface News {
  file?: FileStatus;
  field?: FieldStatus;
  trains?: Traffic;
  proof?: Proof;
  automation?: Automation;
}
interface Snapshot extends News {
  elements: ElementState[];
  notices: Reason[];
}
interface WatchResponse extends News {
  snapshot?: Snapshot;
  change?: Change;
}

interface WayStep {
  line: string;
  actor: string;
  post: string;
  element: string;
  move: string;
  text: string;
}
interface Way {
  found: boolean;
  steps: WayStep[];
  reasons: Reason[];
}
interface LogEntry {
  localTime: string;
  kind: string;
  move: string;
}
