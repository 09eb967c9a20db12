import { MAX_NESTING } from '../model/definition-text';
import { MAX_CHILD_DEPTH } from '../model/run';

const MIB = 1024 * 1024;

/** Each is higher than what Data Factory and ARM allow, so no real factory reaches one. */
export const LIMITS = {
  files: 20_000,
  bytesPerFile: 8 * MIB,
  bytesInAll: 32 * MIB,
  /** Before its notebooks' cells are dropped. Node holds no longer text. */
  bytesPerFileWithCells: 500 * MIB,
  nesting: MAX_NESTING,
  entities: 20_000,
  /** Inner activities count too. */
  activitiesPerPipeline: 500,
  /** The longest chain of child pipelines below a pipeline. */
  childPipelineDepth: MAX_CHILD_DEPTH,
  /** Parameters, variables or global parameters in one place. */
  declarations: 1_000,
  nameLength: 260,
  overrides: 2_000,
  /** Characters that the expressions of one ARM template may produce in all. */
  armOutputCharacters: 32 * MIB,
  /** Iterations of one ARM template's loops, with the calls of its lambdas and its own functions. */
  armIterations: 20_000,
  /** Any beyond this are counted but not listed. */
  diagnostics: 1_000,
} as const;

export function describeBytes(bytes: number): string {
  return `${Math.ceil((bytes / MIB) * 10) / 10} MiB`;
}
