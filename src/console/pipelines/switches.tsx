import type { ComponentChildren, VNode } from 'preact';
import type { ApiPipeline, ApiSchedule } from '../../api/objects';
import { api, toProblem } from '../core/api';
import { toast } from '../core/toast';
import { useAction } from '../core/use-query';
import { Name } from '../ui/layout';

interface SwitchProps {
  label: ComponentChildren;
  endpoint: 'pausePipeline' | 'resumePipeline' | 'startTrigger' | 'stopTrigger';
  name: string;
  outcome: string;
}

function Switch({ label, endpoint, name, outcome }: SwitchProps): VNode {
  const action = useAction();
  const flip = (): Promise<void> =>
    api(endpoint, { params: { name } }).then(
      (switched) => toast(`${switched.name} ${outcome}.`),
      (error: unknown) => toast(toProblem(error).detail),
    );
  // The second click of a double click may come after the button has turned into its opposite.
  return (
    <button aria-disabled={action.busy} onClick={({ detail }) => detail < 2 && action.perform(flip)}>
      {label}
    </button>
  );
}

export function PauseButton({
  pipeline: { name, paused },
  named,
}: {
  pipeline: ApiPipeline;
  named?: boolean;
}): VNode {
  const suffix = named && <Name text={name} />;
  return paused ? (
    <Switch label={<>Resume {suffix}</>} endpoint="resumePipeline" name={name} outcome="is resumed" />
  ) : (
    <Switch
      label={<>Pause {suffix}</>}
      endpoint="pausePipeline"
      name={name}
      outcome="is paused; running work finishes"
    />
  );
}

export function TriggerButton({
  schedule: { name, stopped },
}: {
  schedule: Pick<ApiSchedule, 'name' | 'stopped'>;
}): VNode {
  return stopped ? (
    <Switch label="Start trigger" endpoint="startTrigger" name={name} outcome="is started" />
  ) : (
    <Switch
      label="Stop trigger"
      endpoint="stopTrigger"
      name={name}
      outcome="is stopped; running work finishes"
    />
  );
}
