import type { Json } from '../model/json';
import type { Instant, Window } from '../model/time';

/** Knows the secrets, and records values that `@` expressions derive from them. */
export interface SecretTracker {
  secretsIn(text: string): string[];
  /** Records a derived secret. Returns false if the text is too short to be masked. */
  learn(text: string): boolean;
}

/** Everything that an expression can read. Using a part that is absent throws an `ExpressionError`. */
export interface Scope {
  /** SliceStart, SliceEnd, WindowStart and WindowEnd. */
  window?: Window;
  /** utcNow(), getPastTime() and getFutureTime(). */
  now?: Instant;
  /** guid() and rand() are derived from this and their position, so one scope always gives the same values. */
  seed?: string;
  /** What pipeline() returns, `parameters` and `globalParameters` included. */
  pipeline?: Record<string, Json>;
  /** The parameters whose values someone gave for this run, and which are thus not the definitions' own. */
  givenParameters?: string[];
  /** The variables that may have been computed from those, or from what a service has answered. */
  givenVariables?: string[];
  /** The same for item(). */
  isItemGiven?: boolean;
  trigger?: Record<string, Json>;
  /** What an event trigger was sent. */
  triggerBody?: Record<string, Json>;
  variables?: Record<string, Json>;
  /** Why a variable's default could not be evaluated, by name. Reading that variable throws it. */
  variableErrors?: Record<string, string>;
  /** What activity('name') returns, by name. */
  activities?: Record<string, Json>;
  /** What item() returns. */
  item?: Json;
  linkedService?: Record<string, Json>;
  /** The parameters of the dataset whose expression it is. */
  dataset?: Record<string, Json>;
  secrets?: SecretTracker;
  /** Told the size of each value that a function handles. It may throw, to limit the work of many expressions. */
  onWork?: (size: number) => void;
}

/** Something that an expression reads from its scope. */
export interface Reference {
  scope:
    | 'window'
    | 'now'
    | 'random'
    | 'pipeline'
    | 'parameters'
    | 'globalParameters'
    | 'trigger'
    | 'triggerBody'
    | 'variables'
    | 'activity'
    | 'item'
    | 'linkedService'
    | 'dataset';
  /** As written. Absent where it is computed, or where `?.` allows it to be missing. */
  name?: string;
  /** The name after `?.`. */
  optionalName?: string;
  /** The member of `trigger().outputs` that it reads. Conditional in an argument that `if` or similar may skip. */
  output?: { name: string; isConditional: boolean };
}
