import * as fc from 'fast-check';
import { type Deployed, findConflicts, rebase } from '../../src/console/author/draft';
import { mergeLines } from '../../src/console/author/merge-lines';

/** Each letter is a line. */
function merge(...versions: string[]) {
  const [base, mine, theirs] = versions.map((letters) => [...letters].join('\n'));
  return (['mine', 'theirs'] as const).map((side) =>
    mergeLines({ base, mine, theirs }, side).replaceAll('\n', ''),
  );
}

test.each([
  ['neighbouring lines', 'abc', 'Abc', 'aBc', ['ABc', 'ABc']],
  ['the same change', 'abc', 'aXc', 'aXcd', ['aXcd', 'aXcd']],
  ['an insertion before a changed line', 'abc', 'axbc', 'aBc', ['axBc', 'axBc']],
  ['one line changed by both', 'abcd', 'XBcd', 'YbcD', ['XBcD', 'YBcD']],
  ['insertions at one place', 'ab', 'axb', 'ayb', ['axb', 'ayb']],
  ['a change among removed lines', 'abcde', 'ae', 'abCde', ['ae', 'abCde']],
  ['an insertion among removed lines', 'abcd', 'ad', 'abxcd', ['ad', 'abxcd']],
])('%s', (_name, base, mine, theirs, expected) => {
  expect(merge(base, mine, theirs)).toEqual(expected);
});

test('edits that are a line apart are all kept, whoever wins', async () => {
  const edit = fc.record({ side: fc.constantFrom('mine', 'theirs'), removes: fc.boolean(), adds: fc.nat(2) });
  const property = fc.property(fc.array(edit, { maxLength: 8 }), (edits) => {
    const write = (...sides: string[]) =>
      edits
        .flatMap(({ side, removes, adds }, at) => {
          const added = Array.from({ length: adds }, (_, line) => `new ${at}.${line}`);
          return [
            `kept ${at}`,
            ...(sides.includes(side) ? [...(removes ? [] : [`old ${at}`]), ...added] : [`old ${at}`]),
          ];
        })
        .join('\n');
    const texts = { base: write(), mine: write('mine'), theirs: write('theirs') };
    expect([mergeLines(texts, 'mine'), mergeLines(texts, 'theirs')]).toEqual(
      Array(2).fill(write('mine', 'theirs')),
    );
  });
  await fc.assert(property, { seed: 20_260_201, numRuns: 500 });
});

const toFiles = (content?: string) => (content === undefined ? [] : [{ path: 'a.json', content }]);
const deployed = (content: string | undefined, revision = 1): Deployed => ({
  version: 'v',
  deployedAt: null,
  files: toFiles(content),
  secretRevisions: { 'C.password': revision },
});

test('a file that one edited and the other deleted needs a choice', () => {
  expect(findConflicts({ base: deployed('a'), files: toFiles('b') }, deployed(undefined))).toEqual([
    { path: 'a.json', before: undefined, after: 'b' },
  ]);
  expect(findConflicts({ base: deployed('a'), files: [] }, deployed('b'))).toHaveLength(1);
});

test("taking the other's new secret keeps the edits to other lines", () => {
  const text = 'user\n<secret:C.password>\nport';
  const draft = { base: deployed(text), files: toFiles('admin\ntyped\nport') };
  expect(findConflicts(draft, deployed(text, 2))).toHaveLength(1);
  expect(rebase(draft, deployed(text, 2), () => 'theirs').files).toEqual(
    toFiles('admin\n<secret:C.password>\nport'),
  );
});
