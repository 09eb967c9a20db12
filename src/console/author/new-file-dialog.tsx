import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SourceFile } from '../../model/factory';
import { setQuery } from '../core/router';
import { Dialog } from '../ui/dialog';
import { Field, Select, TextInput } from '../ui/fields';
import { writeFile } from './draft-store';
import { createTemplateFiles, TEMPLATES } from './templates';

export function NewFileDialog({ files, onClose }: { files: SourceFile[]; onClose: () => void }): VNode {
  const [title, setTitle] = useState(TEMPLATES[0]!.title);
  const [name, setName] = useState('');
  const template = TEMPLATES.find((each) => each.title === title)!;
  const added = name.trim() ? createTemplateFiles(template, name.trim(), files, Date.now()) : [];
  const taken = added.find(({ path }, at) =>
    [...files, ...added.slice(0, at)].some((file) => file.path === path),
  );
  const add = (): void => {
    for (const { path, content } of added) writeFile(path, content);
    setQuery({ file: added[0]?.path, name: null });
    onClose();
  };
  return (
    <Dialog
      title="New definition"
      confirm="Add"
      blockedBy={added.length === 0 ? 'Give it a name.' : taken && 'The name is taken.'}
      onConfirm={add}
      onClose={onClose}
    >
      <Field label="Template">
        <Select value={title} options={TEMPLATES.map((each) => each.title)} onChange={setTitle} />
      </Field>
      <Field
        label="Name"
        error={taken && `${taken.path} exists already. Choose another name.`}
        hint={
          added.length > 0
            ? `Adds ${added.map(({ path }) => path).join(', ')}`
            : 'Other definitions refer to it by this.'
        }
      >
        <TextInput required value={name} onChange={setName} />
      </Field>
    </Dialog>
  );
}
