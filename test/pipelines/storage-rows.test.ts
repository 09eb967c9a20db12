/** How the bytes of a file become a Lookup's rows, and how wildcards match. */
import * as fc from 'fast-check';
import { decodeText } from '../../src/pipelines/storage/decode-text';
import { parseDelimitedRows } from '../../src/pipelines/storage/delimited-rows';
import { parseJsonRows } from '../../src/pipelines/storage/json-rows';
import { convertSetting } from '../../src/pipelines/storage/settings';
import { matchesWildcard } from '../../src/pipelines/storage/wildcards';

const toFile = (text: string, isWhole = true) => ({ name: 'File', text, isWhole });
const readCsv = (text: string, settings = {}, isWhole = true) =>
  parseDelimitedRows(toFile(text, isWhole), 5000, { firstRowAsHeader: true, ...settings });
const readJson = (text: string, isWhole = true) => parseJsonRows(toFile(text, isWhole), 5000).rows;

describe('delimited text', () => {
  test.each<[string, string, object, object[]]>([
    [
      'mixed line breaks and empty lines',
      'a\r\n\r\n1\r2\n\n3',
      { rowDelimiter: '\n' },
      [{ a: '1' }, { a: '2' }, { a: '3' }],
    ],
    ['rows that a spreadsheet has left blank', 'a,b\n,\n  \n1,2\n,', {}, [{ a: '1', b: '2' }]],
    ['no header', 'x,y', { firstRowAsHeader: false }, [{ Prop_0: 'x', Prop_1: 'y' }]],
    ['a backslash before a quote', 'a\n"say \\"x\\" \\\\"', {}, [{ a: 'say "x" \\' }]],
    [
      'doubled quotes, as a spreadsheet saves them',
      'a,b\n"say ""x""","C:\\"',
      {},
      [{ a: 'say "x"', b: 'C:\\' }],
    ],
    ['a backslash that escapes nothing', 'a,b\n"C:\\data",D:\\x', {}, [{ a: 'C:\\data', b: 'D:\\x' }]],
    ['a quote inside an unquoted value', 'a\n5" disk', {}, [{ a: '5" disk' }]],
    ['no quoting', 'a\n"x', { quoteChar: '' }, [{ a: '"x' }]],
    ['no delimiter', 'a\nx,y', { columnDelimiter: '' }, [{ a: 'x,y' }]],
    [
      'delimiters of its own',
      'a||b~1||2\n~',
      { columnDelimiter: '||', rowDelimiter: '~' },
      [{ a: '1', b: '2\n' }],
    ],
    [
      'a typed tab',
      'a\tb\n1\t2',
      { columnDelimiter: convertSetting('columnDelimiter', '\\t') },
      [{ a: '1', b: '2' }],
    ],
    ['titles above the header', 'The "title\n\nmore\na\n1', { skipLineCount: 2 }, [{ a: '1' }]],
    ['a null value', 'a,b\nNULL,', { nullValue: 'NULL' }, [{ a: null, b: '' }]],
    [
      'short rows and empty cells at the end',
      'a,b\n1\n1,2,,',
      {},
      [
        { a: '1', b: null },
        { a: '1', b: '2' },
      ],
    ],
  ])('with %s', (_title, text, settings, rows) => expect(readCsv(text, settings).rows).toEqual(rows));

  test.each([
    ['a,b\n1,2\n1,2,secret', 'File has 3 columns at line 3, but 2 in its first row'],
    ['a\n"secret', 'File has a quote that is still open at line 2'],
    ['a,a\n1,2', 'File has two columns of one name at line 1'],
  ])('refuses %j without quoting it', (text, message) => {
    expect(() => readCsv(text)).toThrow(message);
    expect(() => readCsv(text)).not.toThrow('secret');
  });

  test.each([
    ['a;b\n1;2', 'If ";" separates its columns'],
    ['Report,\na,b\n1,2', 'If a title comes before the header'],
    ['a, b\n1, 2', 'a space at its start or end'],
  ])('warns that %j does not fit its dataset', (text, advice) =>
    expect(readCsv(text).warning).toContain(advice),
  );
});

describe('JSON', () => {
  test.each(['[{"a": "}"}, {"a": 2}]', '{"a": "}"}\r\n{"a": 2}\r\n', '{\n"a": "}"\n}{"a": 2}'])(
    '%j',
    (text) => expect(readJson(text)).toEqual([{ a: '}' }, { a: 2 }]),
  );

  test.each([
    ['[{"a": 1},\n2]', 'something other than a JSON object at line 2'],
    ['{"a": 1}\n{a: 1}', 'not valid JSON at line 2'],
    ['{"a": 1', 'never closed at line 1'],
    ['[{"a": 1},', 'ends inside its array'],
    [`${'{"a":'.repeat(500)}1${'}'.repeat(500)}`, 'levels'],
  ])('refuses %#', (text, message) => expect(() => readJson(text)).toThrow(message));
});

test("the start of a file gives the file's first rows, wherever it is cut", async () => {
  const cell = fc
    .string({ unit: fc.constantFrom(...'a,"\\\n\r{}é'), maxLength: 5 })
    .map((text) => `x${text}`);
  const quote = (text: string) => `"${text.replace(/["\\]/g, '\\$&')}"`;
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.record({ a: cell, b: cell }, { noNullPrototype: true })),
      fc.nat(),
      async (rows, cut) => {
        const csv = `a,b\r\n${rows.map(({ a, b }) => `${quote(a)},${quote(b)}\r\n`).join('')}`;
        const formats = [
          [csv, (text: string, isWhole: boolean) => readCsv(text, {}, isWhole).rows],
          [JSON.stringify(rows), readJson],
        ] as const;
        for (const [text, read] of formats) {
          const bytes = Buffer.from(text);
          const start = read(decodeText(bytes.subarray(0, cut % bytes.length), false, 'File'), false);
          expect([read(text, true), start]).toEqual([rows, rows.slice(0, start.length)]);
        }
      },
    ),
  );
});

test('a byte order mark decides the encoding, and bytes that fit none are refused', () => {
  expect(decodeText(Buffer.from('\uFEFFé', 'utf16le').swap16(), true, 'File', 'windows-1252')).toBe('é');
  expect(
    decodeText(Buffer.from('ab', 'utf16le'), true, 'File', convertSetting('encodingName', 'UTF-16')),
  ).toBe('ab');
  for (const bytes of [Buffer.from('Köln', 'latin1'), Buffer.from('ab', 'utf16le')])
    expect(() => decodeText(bytes, true, 'File')).toThrow('File is not UTF-8 text');
});

test.each<[string, string, boolean]>([
  ['*.csv', '.csv', true],
  ['*.csv', 'a.CSV', false],
  ['a?.txt', 'a.txt', true],
  ['a?.txt', 'a😀.txt', true],
  ['a?.txt', 'abc.txt', false],
  ['^*^?^^', '*?^', true],
  ['^*', 'a', false],
  ['[a].(b)', '[a].(b)', true],
  ['*a'.repeat(100) + 'b', 'a'.repeat(1000), false],
])('wildcard case %#', (pattern, name, isMatch) => expect(matchesWildcard(pattern, name)).toBe(isMatch));
