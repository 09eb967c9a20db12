/** Times that filter a view. They are kept in the address, and the app says whether they are valid. */
import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { ApiProblem } from '../core/api';
import { type Query, setQuery, useAddress } from '../core/router';
import { Field, FormProblem, TextInput } from './fields';

interface TimeFilterProps {
  /** In the address, and in the request. */
  name: string;
  label: string;
  /** The parts of the address that a new time makes obsolete. */
  resets?: Query;
}

/** Takes effect on Enter or on leaving it, so that no other filter can be changed while it holds an unused time. */
export function TimeFilter({ name, label, resets }: TimeFilterProps): VNode {
  const applied = useAddress().query.get(name) ?? '';
  const [text, setText] = useState(applied);
  useLayoutEffect(() => setText(applied), [applied]);
  return (
    <div class="time-filter" onChange={() => setQuery({ [name]: text.trim(), ...resets })}>
      <Field name={name} label={label}>
        <TextInput placeholder="yyyy-mm-dd" value={text} onChange={setText} />
      </Field>
    </div>
  );
}

/** `problem` is that of the request which uses the range. */
export function RangeForm({ problem }: { problem?: ApiProblem }): VNode {
  const resets = { last: null, cursor: null };
  return (
    <FormProblem.Provider value={problem}>
      <div class="range">
        <TimeFilter name="from" label="From" resets={resets} />
        <TimeFilter name="to" label="Before" resets={resets} />
      </div>
    </FormProblem.Provider>
  );
}
