import type { Activity, Parameter } from '../../../model/pipeline';
import type { Place } from '../../place';
import type { TemplateRules } from '../../templates';
import type { OutlineNode } from '../outline';
import type { Moment } from '../references';

/** What an activity's reader knows of the pipeline around the activity. */
export interface ActivityScope {
  /** What the activity's expressions may refer to as it starts. */
  rules: TemplateRules;
  rulesAt: (moment: Moment) => TemplateRules;
  variables: Parameter[];
  /** Outermost first. */
  containers: OutlineNode[];
  /** Reads one of the activity's inner lists. */
  readList: (list: Place) => Activity[];
}
