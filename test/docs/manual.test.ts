/** Holds the manual to the code. `UPDATE_DOCS=1` writes the generated tables anew. */
import { existsSync, globSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ACTIVITY_SHAPES } from '../../src/definitions/shapes/activities';
import { TRIGGER_SHAPES } from '../../src/definitions/shapes/v2';
import { withGeneratedTables } from './generated-tables';

const ROOT = join(__dirname, '../..');
const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const find = (...patterns: string[]) => globSync(patterns, { cwd: ROOT });
const pages = find('*.md', 'docs/*.md', 'examples/*/README.md', 'test/README.md');
const listUnmentioned = (page: string, names: string[]) =>
  names.filter((name) => !read(page).includes(`\`${name}\``));

/** The formatter pads tables. */
const withoutPadding = (text: string) => text.replace(/ +/g, ' ').replace(/\| -+(?= \|)/g, '| -');

test.each(['docs/api.md', 'docs/cli.md', 'docs/settings.md'])(
  'the generated table in %s is up to date',
  (page) => {
    if (process.env.UPDATE_DOCS) writeFileSync(join(ROOT, page), withGeneratedTables(read(page)));
    expect(read(page)).toContain('<!-- generated: ');
    expect(withoutPadding(read(page))).toBe(withoutPadding(withGeneratedTables(read(page))));
  },
);

test('every type of activity and trigger that runs is listed, and every error code', () => {
  expect(
    listUnmentioned('docs/compatibility.md', Object.keys({ ...ACTIVITY_SHAPES, ...TRIGGER_SHAPES })),
  ).toEqual([]);
  const codes = [...read('src/model/failure.ts').matchAll(/^ {2}\| '(\w+)'/gm)].map(([, code]) => code);
  expect(codes).toContain('OutcomeUnknown');
  // These two are shown as the activity's own code, or as Data Factory's number.
  expect(listUnmentioned('docs/errors.md', codes)).toEqual(['FailActivity', 'WebCallFailed']);
});

function leadsSomewhere(path: string, anchor?: string): boolean {
  if (!existsSync(join(ROOT, path))) return false;
  const toAnchor = (heading: string) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  return (
    !anchor || [...read(path).matchAll(/^#+ (.+)$/gm)].some(([, heading]) => toAnchor(heading) === anchor)
  );
}

test('every link in the manual leads to a file and a heading', () => {
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)]
      .filter(([, path, anchor]) => !leadsSomewhere(path ? join(dirname(page), path) : page, anchor))
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

// The package has no tests, so the manual gives their paths in place of links.
test('every file of the tests that the manual names exists', () => {
  const named = pages.flatMap((page) => read(page).match(/(?<=`)test\/[\w./-]+(?=`)/g) ?? []);
  expect(named).toContain('test/README.md');
  expect(named.filter((path) => !leadsSomewhere(path))).toEqual([]);
});

test('every page that the code names exists, and the README lists every page', () => {
  const named = find('{src,bench,scripts}/**/*.{ts,tsx,mjs}').flatMap(
    (file) => read(file).match(/docs\/[\w-]+\.md/g) ?? [],
  );
  expect(named).toContain('docs/simulator.md');
  expect(named.filter((page) => !leadsSomewhere(page))).toEqual([]);
  expect(find('docs/*.md').filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});
