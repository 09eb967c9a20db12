import { createTemplateFiles, TEMPLATES } from '../../src/console/author/templates';
import { readFactory } from '../../src/definitions';

test('every template is valid once its placeholders are filled', () => {
  const files = TEMPLATES.reduce(
    (all, template, at) => [...all, ...createTemplateFiles(template, `Name${at}`, all, Date.UTC(2026, 0, 1))],
    [] as any[],
  ).map(({ path, content }) => ({
    path,
    content: content.replace('<container>/<folder>', 'jobs/app').replace('<pipeline>', 'Name1'),
  }));
  const { factory, diagnostics } = readFactory({ files, purpose: 'check' });
  expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  // Name2 is a dataset that no activity reads or writes, so it has no slices.
  expect(factory.schedules.map(({ name }) => name).sort()).toEqual([
    'Name0Output',
    'Name3',
    'Name4',
    'Name5',
  ]);
});
