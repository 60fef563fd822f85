// The messages between the page and its server, and what the page keeps of a planner's work.

export type Position = [latitude: number, longitude: number];
/** 0 is outbound, and 1 inbound. */
export type Side = 0 | 1;
export type Answers = Record<string, string>;

export interface Upload {
  id: string;
  name: string;
}

export interface Control {
  key: string;
  label: string;
  isSwitch: boolean;
  choices: [value: string, label: string][] | null;
  hint: string;
}

/** A doubt or an error. It has neither options nor controls if no answer can settle it. */
export interface Question {
  asks: string;
  text: string;
  options: { label: string; answers: Answers; isForTheRoute?: boolean }[];
  controls: Control[];
  form?: Control[];
}

export interface Hours {
  name: string;
  start: string;
  end: string;
  period: string | null;
  isAssumed: boolean;
}

export interface RouteRow {
  label: string;
  title: string;
  selector: string;
  trips: number;
  fault: string | null;
}

export interface RankedRow extends RouteRow {
  verdict: string | null;
  advice: string;
  isChange: boolean;
  gainMinutes: number;
  gainShare: number;
  riders: number | null;
}

export interface Holdings {
  date: string;
  days: { date: string; label: string }[];
  hours: Hours[];
  routes: RouteRow[];
  isNetwork: boolean;
  doubts: Question[];
  form: Control[];
}

export interface Ranking {
  done: number;
  total: number;
  headline: string;
  rows: RankedRow[];
}

export interface Opened {
  id: string;
  doubts: Question[];
}

/** A stop, or two across the street from each other. */
export interface Place {
  name: string;
  ids: [string | null, string | null];
  position: Position | null;
  riders: number;
  otherRoutes: string[];
  endsTrips: boolean;
}

export type SettingValue = number | string | boolean | null;

export interface Setting {
  name: string;
  label: string;
  kind: "number" | "whole" | "switch" | "choice";
  usual: string;
  isRule: boolean;
  choices: [value: string, label: string][] | null;
  value: SettingValue;
}

export interface RouteView {
  title: string;
  facts: string;
  isDay: boolean;
  hasFeed: boolean;
  mayClose: boolean;
  stops: [string[], string[]];
  /** Today's lines whose trips no plan changes. */
  fixedLines: (Stops & { trips: number })[];
  places: Place[];
  turns: [string, string][];
  shapes: [Position[], Position[]];
  settings: Setting[];
  step: Asked;
  doubts: string[];
  notes: string[];
}

export interface Stops {
  id: string;
  outboundStops: string[];
  inboundStops: string[];
}

export interface PlanLine extends Stops {
  buses: number;
  busType: string;
}

export interface RunningLine extends Stops {
  buses: number;
  headway: number;
}

/** Its first line is the local. Without lines, it stands for today's service as it is. */
export interface Plan {
  lines: PlanLine[];
  closedOutboundStops: string[];
  closedInboundStops: string[];
  takesTurns: boolean;
  turnsBothWays: boolean;
  phase: number;
}

export type PinKind = "served" | "open" | "skipped";
export type Pins = Record<PinKind, string[]>;

/** What the server makes a request of. Without a plan, that asks for a search. */
export interface Asked {
  settings: Record<string, SettingValue>;
  pins: Pins;
  plan: Plan | null;
}

export interface Step extends Asked {
  label: string;
  /** The search whose answer it shows. Pins and rules may have changed since. */
  search?: Asked;
  /** From its answer: the lines that an edit starts from, and what they gain. */
  found?: { plan: Plan; isChange: boolean; finalGain: number | null };
}

export interface KeptPlan {
  name: string;
  step: Step;
  summary: [heading: string, text: string][];
}

export interface Work {
  title: string;
  facts: string;
  steps: Step[];
  at: number;
  kept: KeptPlan[];
  /** The search with which a new route opens has neither ended nor been cancelled. */
  awaitsSearch: boolean;
  /** It differs after each change, so that another tab can tell. */
  revision: string;
  savedAt?: number;
}

export interface Table {
  name: string;
  heading: string;
  caption: string;
  header: string[];
  rows: string[][];
  text_columns: number[];
}

export interface Answer {
  isFinal: boolean;
  runs: number;
  /** Its trips are not yet fitted among today's, which can lower the gain. */
  isUnfitted: boolean;
  isChange: boolean;
  baseline: string;
  headline: string;
  steps: string[];
  gain: { minutes: number; low: number; high: number; share: number; each: number } | null;
  verdict: { name: string; meaning: string; sentences: string[] } | null;
  obstacle: string | null;
  riders: number;
  losers: { riders: number; each: number };
  buses: number;
  busesBefore: number;
  lines: RunningLine[];
  linesBefore: RunningLine[];
  plan: Plan;
  stopChanges: { ids: [string | null, string | null]; line: string; gain: number }[];
  stopEffects: { side: Side; id: string; riders: number; gain: number }[];
  tables: Table[];
  warnings: string[];
  remarks: string[];
  certainty: string;
  withheld: string | null;
}

export interface FiguresEvent {
  answer?: Answer;
  shareDone?: number;
}

/** What the planner has dropped in, and has said about it. */
export interface Choice {
  table: Upload | null;
  feed: Upload | null;
  answers: Answers;
  date: string | null;
  /** Its name is that of one of the table's hours, or else "own" or "day". */
  hours: Hours | null;
  ranking: { key: string; result: Ranking } | null;
}

export interface Saved {
  choice: Choice;
  routeId: string | null;
}
