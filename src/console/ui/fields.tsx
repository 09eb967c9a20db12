import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useContext, useId } from 'preact/hooks';
import type { ApiProblem } from '../core/api';
import { setQuery, useAddress } from '../core/router';

const MAX_ROWS = 8;

/** The app's answer to what the fields inside were used for. */
export const FormProblem = createContext<ApiProblem | undefined>(undefined);

/** What a control takes from the `Field` around it. */
const ControlAttributes = createContext<{ 'aria-invalid'?: boolean; 'aria-describedby'?: string }>({});

interface FieldProps {
  label: string;
  hint?: ComponentChildren;
  /** The field's name in the request. A `FormProblem` about it is shown here. */
  name?: string;
  error?: string | false;
  children: ComponentChildren;
}

/** The app's message may begin with the field's name in the request, which the user knows by its label. */
function describeProblem({ detail, field }: ApiProblem, label: string): string {
  return field && detail.startsWith(`${field} `) ? `“${label}”${detail.slice(field.length)}` : detail;
}

export function Field({ label, hint, name, children, ...props }: FieldProps): VNode {
  const problem = useContext(FormProblem);
  const error = props.error || (name && problem?.field === name && describeProblem(problem, label));
  const notesId = useId();
  return (
    <div class="field">
      <label>
        <span>{label}</span>
        <ControlAttributes.Provider value={{ 'aria-invalid': Boolean(error), 'aria-describedby': notesId }}>
          {children}
        </ControlAttributes.Provider>
      </label>
      <div id={notesId}>
        {error && (
          <small class="error" role="alert">
            {error}
          </small>
        )}
        {hint && <small>{hint}</small>}
      </div>
    </div>
  );
}

export interface Control<T> {
  value: T;
  onChange: (value: T) => void;
  /** For a control that is not inside a `Field`. */
  label?: string;
}

interface TextOptions {
  placeholder?: string;
  required?: boolean;
  type?: 'text' | 'password';
}

export function TextInput({ label, onChange, type, ...rest }: Control<string> & TextOptions): VNode {
  return (
    <input
      {...rest}
      {...useContext(ControlAttributes)}
      {...(type === 'password' ? { type } : { type: 'text' as const })}
      aria-label={label}
      autocomplete="off"
      spellcheck={false}
      onInput={({ currentTarget }) => onChange(currentTarget.value)}
    />
  );
}

/** Looks like a `TextInput`, and takes line breaks too. As there, Enter submits; Shift+Enter starts a line. */
export function TextArea({ label, onChange, ...rest }: Control<string> & Omit<TextOptions, 'type'>): VNode {
  return (
    <textarea
      {...rest}
      {...useContext(ControlAttributes)}
      aria-label={label}
      rows={Math.min(rest.value.split('\n').length, MAX_ROWS)}
      autocomplete="off"
      spellcheck={false}
      onInput={({ currentTarget }) => onChange(currentTarget.value)}
      onKeyDown={(event) => {
        const { form } = event.currentTarget;
        if (event.key !== 'Enter' || event.shiftKey || event.isComposing || !form) return;
        event.preventDefault();
        form.requestSubmit();
      }}
    />
  );
}

/** A value, and what is shown for it if that is not the value itself. */
export type Option<T extends string = string> = T | readonly [T, ComponentChildren];

type ChoiceProps<T extends string> = Control<T> & { options: readonly Option<T>[] };

const toPair = <T extends string>(option: Option<T>): readonly [T, ComponentChildren] =>
  typeof option === 'string' ? [option, option] : option;

export function Select<T extends string>(props: ChoiceProps<T>): VNode {
  return (
    <select
      aria-label={props.label}
      value={props.value}
      onChange={({ currentTarget }) => props.onChange(currentTarget.value as T)}
    >
      {props.options.map(toPair).map(([value, text]) => (
        <option key={value} value={value}>
          {text}
        </option>
      ))}
    </select>
  );
}

export function SegmentedControl<T extends string>(props: ChoiceProps<T>): VNode {
  return (
    <div class="segments" role="group" aria-label={props.label}>
      {props.options.map(toPair).map(([value, text]) => (
        <button
          key={value}
          type="button"
          aria-pressed={value === props.value}
          onClick={() => props.onChange(value)}
        >
          {text}
        </button>
      ))}
    </div>
  );
}

export function Checkbox({ label, value, onChange }: Control<boolean> & { label: string }): VNode {
  return (
    <label class="checkbox">
      <input
        type="checkbox"
        checked={value}
        onChange={({ currentTarget }) => onChange(currentTarget.checked)}
      />
      {label}
    </label>
  );
}

/** The same choice in every dialog that reruns something. */
export function SkipSucceededCheckbox(props: Control<boolean>): VNode {
  return <Checkbox {...props} label="Do not repeat the activities that succeeded" />;
}

export const useSearchText = (): string => useAddress().query.get('find') ?? '';

/** Keeps its text in the address, as `find`. The shell gives it the focus on "/". */
export function SearchBox({ label }: { label: string }): VNode {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={useSearchText()}
      onInput={({ currentTarget }) => setQuery({ find: currentTarget.value })}
    />
  );
}
