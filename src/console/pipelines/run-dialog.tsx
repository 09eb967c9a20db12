import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { ApiPipeline } from '../../api/objects';
import { stringifyJson } from '../../model/json-text';
import { api, newIdempotencyKey } from '../core/api';
import { goTo, links } from '../core/router';
import { toast } from '../core/toast';
import { useAction } from '../core/use-query';
import { Dialog } from '../ui/dialog';
import { Checkbox, Field, TextArea, TextInput } from '../ui/fields';

type Parameter = ApiPipeline['parameters'][number];

interface ParameterFieldProps {
  parameter: Parameter;
  /** Undefined where none is given, which is not the same as an empty string. */
  text: string | undefined;
  onChange: (text: string | undefined) => void;
}

function formatDefault({ required, defaultValue }: Parameter): string {
  return required ? '' : typeof defaultValue === 'string' ? defaultValue : stringifyJson(defaultValue);
}

function ParameterField({ parameter, text, onChange }: ParameterFieldProps): VNode {
  const { name, type, required } = parameter;
  const control = {
    value: text ?? '',
    placeholder: text === undefined ? formatDefault(parameter) : '',
    onChange: (typed: string) => onChange(typed || undefined),
  };
  return (
    <div class="parameter">
      <Field
        name={`parameters.${name}`}
        label={name}
        hint={`${type}, ${required ? 'required' : 'empty for the default'}`}
      >
        {type === 'SecureString' ? <TextInput type="password" {...control} /> : <TextArea {...control} />}
      </Field>
      {type.endsWith('String') && !text && (
        <Checkbox
          label="Pass an empty string"
          value={text === ''}
          onChange={(isEmpty) => onChange(isEmpty ? '' : undefined)}
        />
      )}
    </div>
  );
}

export function RunDialog({ pipeline, onClose }: { pipeline: ApiPipeline; onClose: () => void }): VNode {
  const { name, needsWindow, parameters } = pipeline;
  const [texts, setTexts] = useState(new Map<string, string | undefined>());
  const [start, setStart] = useState('');
  const [end, setEnd] = useState('');
  // The same request sent again after a lost reply must not start a second run.
  const idempotencyKey = useMemo(newIdempotencyKey, [texts, start, end]);
  const action = useAction();
  const run = async (): Promise<string> => {
    // The app gives each text its type, as for the command line, and applies the defaults, which may be masked here.
    const body = {
      parameters: Object.fromEntries(texts),
      start: start.trim() || undefined,
      end: end.trim() || undefined,
    };
    const { runId } = await api('createRun', { params: { name }, body, idempotencyKey });
    toast(`A run of ${name} has started.`);
    return runId;
  };
  return (
    <Dialog
      title={`Run ${name}`}
      confirm="Run now"
      action={action}
      onConfirm={() => action.perform(run, (runId) => goTo(links.run(runId)))}
      onClose={onClose}
    >
      {needsWindow && (
        <>
          <p class="muted">
            This runs the activities for one window. It waits for no input, and changes no slice’s state.
          </p>
          <Field name="start" label="Window start" hint="In UTC.">
            <TextInput placeholder="yyyy-mm-ddThh:mm" value={start} onChange={setStart} />
          </Field>
          <Field name="end" label="Window end" hint="Leave it empty for the one slice that holds the start.">
            <TextInput placeholder="yyyy-mm-ddThh:mm" value={end} onChange={setEnd} />
          </Field>
        </>
      )}
      {parameters.map((parameter) => (
        <ParameterField
          key={parameter.name}
          parameter={parameter}
          text={texts.get(parameter.name)}
          onChange={(text) => setTexts(new Map(texts).set(parameter.name, text))}
        />
      ))}
      {parameters.length > 0 && <small>Shift+Enter starts a new line in a value.</small>}
      {!needsWindow && parameters.length === 0 && <p class="muted">This pipeline takes no parameters.</p>}
    </Dialog>
  );
}
