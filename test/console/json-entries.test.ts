import * as fc from 'fast-check';
import { getNodeValue } from 'jsonc-parser';
import { getMember, tryParseTree } from '../../src/console/author/json-edits';
import { addEntry, hasComments, removeEntry } from '../../src/console/author/json-entries';

const findList = (text: string) => getMember(tryParseTree(text), 'list')!;

test.each([
  ['{"list": ["a", "b"]}', 1, '{"list": ["a"]}'],
  ['{"list": ["a", "b", "c"]}', 0, '{"list": ["b", "c"]}'],
  ['{"LIST": ["a",]}', 0, '{"LIST": []}'],
  ['{"list": [\n  "a", // first\n  "b"\n]}', 1, '{"list": [\n  "a" // first\n]}'],
  ['{"list": ["a", // first\n"b"]}', 1, '{"list": ["a" // first\n]}'],
  ['{"list": [ // all\n  // above\n  "a", // first\n  "b"\n]}', 0, '{"list": [ // all\n  "b"\n]}'],
  ['{"list": [\n  // heading\n\n  "a",\n  "b"\n]}', 0, '{"list": [\n  // heading\n\n  "b"\n]}'],
])('removing from %j keeps the rest', (text, index, expected) => {
  expect(removeEntry(text, findList(text).children![index])).toBe(expected);
});

test.each([
  ['{"list": ["a"]}', '{"list": ["a", "new"]}'],
  ['{\n\t"list": []\n}', '{\n\t"list": [\n\t\t"new"\n\t]\n}'],
  ['{"list": [\r\n  "a" // first\r\n]}', '{"list": [\r\n  "a", // first\r\n  "new"\r\n]}'],
  ['{"list": [\n  "a",\n  // "old",\n]}', '{"list": [\n  "a",\n  "new",\n  // "old",\n]}'],
])('adding to %j follows its layout', (text, expected) => {
  expect(addEntry(text, findList(text), 'new')).toBe(expected);
});

test.each(['{\u00a0"list":\u00a0["a"]}', '\ufeff{"list": ["a"]}', '{\n# note\n"x": 1\n"list": ["a"]}'])(
  'the form reads %j, as the app does',
  (text) => expect(getNodeValue(findList(addEntry(text, findList(text), 'b')))).toEqual(['a', 'b']),
);

const entryLayout = fc.record({
  above: fc.constantFrom('', '// @', '# @', '/* @ */', '/* @,\n "x" ] */'),
  beside: fc.constantFrom('', '/* @ */'),
  atLineEnd: fc.constantFrom('', '// @', '// @, "x" ]', '/* @ */'),
  endsLine: fc.boolean(),
});

const layout = fc.record({
  entries: fc.array(entryLayout, { maxLength: 5 }),
  isObject: fc.boolean(),
  commas: fc.constantFrom('between', 'trailing', 'leading'),
  opensLine: fc.boolean(),
  eol: fc.constantFrom('\n', '\r\n'),
  indent: fc.constantFrom('  ', '\t', '\u00a0'),
});

/** Entry `n` has the value `v<n>`, and each of its comments says `about<n>`. */
function write({
  entries,
  isObject,
  commas,
  opensLine,
  eol,
  indent,
}: typeof layout extends fc.Arbitrary<infer T> ? T : never) {
  let text = `{"list": ${isObject ? '{' : '['}${opensLine ? ' // all\n' : ''}`;
  entries.forEach(({ above, beside, atLineEnd, endsLine }, at) => {
    const hasComma = commas === 'trailing' || (commas === 'between' && at < entries.length - 1);
    const parts = [
      text.endsWith('\n') && above && `  ${above}\n`,
      indent,
      commas === 'leading' && at > 0 && ', ',
      `${isObject ? `"k${at}": ` : ''}"v${at}"${beside}`,
      hasComma && ',',
      endsLine && ` ${atLineEnd}\n`,
    ];
    text += parts.filter(Boolean).join('').replaceAll('@', `about${at}`);
  });
  return `${text}${isObject ? '}' : ']'}}`.replaceAll('\n', eol);
}

/** The values and the comments, in the order of the text. */
const listWords = (text: string) => text.match(/v\d+|about\d+|all/g) ?? [];

/** The comments that follow a value on its line, before the next value. */
const findCommentsAfter = (text: string, value: string) =>
  new RegExp(`"${value}"([^v\\n]*)`).exec(text)![1].match(/about\d+/g) ?? [];

test('a comment stays with its value through any additions and removals', async () => {
  const edits = fc.array(fc.option(fc.nat(), { freq: 2 }), { minLength: 1, maxLength: 6 });
  const property = fc.property(layout, edits, (given, steps) => {
    const original = write(given);
    let text = original;
    let words: string[] = listWords(text);
    steps.forEach((step, at) => {
      const list = findList(text);
      const values = words.filter((word) => word.startsWith('v'));
      if (step === null || values.length === 0) {
        text = addEntry(text, list, `v${10 + at}`, given.isObject ? `k${10 + at}` : undefined);
        words = [...words, `v${10 + at}`];
      } else {
        const [node, value] = [list.children![step % values.length], values[step % values.length]];
        const comment = value.replace('v', 'about');
        expect(hasComments(text, node)).toBe(words.includes(comment));
        text = removeEntry(text, node);
        words = words.filter((word) => word !== value && word !== comment);
      }
      expect(listWords(text)).toEqual(words);
      const left = words.filter((word) => word.startsWith('v'));
      const withoutComments = text
        .replace(/\/\*[^]*?\*\/|(\/\/|#).*|\u00a0/g, '')
        .replace(/,(?=\s*[\]}])/, '');
      expect(Object.values(JSON.parse(withoutComments).list)).toEqual(left);
      for (const value of left)
        expect(findCommentsAfter(text, value)).toEqual(
          original.includes(`"${value}"`) ? findCommentsAfter(original, value) : [],
        );
    });
  });
  await fc.assert(property, { seed: 20_260_201, numRuns: 3000 });
});
