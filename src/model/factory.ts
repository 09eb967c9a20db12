import type { EventTrigger } from './event';
import type { Json } from './json';
import type { LinkedService } from './linked-service';
import type { Pipeline } from './pipeline';
import type { Schedule } from './schedule';
import type { SynapseArtifacts } from './synapse';

/**
 * One validated set of definitions, in no dialect. It is stored as JSON, so its shape is a storage format.
 * Each reference in it resolves, and is spelled as its target is. It holds no secret, only markers.
 */
export interface Factory {
  name: string;
  globalParameters: Record<string, Json>;
  linkedServices: LinkedService[];
  pipelines: Pipeline[];
  schedules: Schedule[];
  /** Absent where there are none. */
  eventTriggers?: EventTrigger[];
  /** Only those that its activities may use. Absent where none runs on Synapse. */
  synapse?: SynapseArtifacts;
}

export interface Diagnostic {
  severity: 'error' | 'warning';
  file: string;
  line: number;
  column: number;
  /** Such as `properties.activities[0].typeProperties.rootPath`. */
  path: string;
  /** What is wrong, then the fix. */
  message: string;
}

export interface SourceFile {
  path: string;
  content: string;
}
