import { Readable } from 'node:stream';
import * as fc from 'fast-check';
import { Masker } from '../../src/secrets/masker';

const masker = new Masker(['p@ss/word+1', 'p@ss/word+1 and more', 'say "hi"\\', 'short']);

test.each([
  ['a p@ss/word+1 b', 'a *** b'],
  ['p@ss/word+1 and more', '***'],
  ['?p=p%40ss%2Fword%2B1&', '?p=***&'],
  ['{"p":"say \\"hi\\"\\\\"}', '{"p":"***"}'],
  ['AccountName=a;AccountKey=c29tZSBrZXk=;x', 'AccountName=a;AccountKey=***;x'],
  ['https://a/b?sv=1&sig=abc%2Bdef%3D&se=2', 'https://a/b?sv=1&sig=***&se=2'],
  ['a short word', 'a short word'],
])('%s reads %s', (text, masked) => {
  expect(masker.text(text)).toBe(masked);
});

test('a secret that is too long for one pattern is masked all the same', () => {
  const long = Array.from({ length: 20_000 }, (_, at) => at).join('-');
  expect(new Masker([long]).text(`a ${long} b`)).toMatch(/^a \*+ b$/);
});

test('a stream is masked like the whole text, wherever it is split, and no character is cut in two', async () => {
  const part = fc.constantFrom(
    'p@ss/word+1',
    ' and more',
    'AccountKey=',
    'c29tZSBrZXk=;',
    '😀',
    ' ',
    '.'.repeat(255),
    '.'.repeat(499),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.array(part, { maxLength: 40, size: 'max' }),
      fc.integer({ min: 1, max: 700 }),
      async (parts, size) => {
        const text = parts.join('');
        const pieces = text.match(new RegExp(`.{1,${size}}`, 'gs')) ?? [];
        const masked: string[] = await Readable.from(masker.stream(Readable.from(pieces))).toArray();
        expect(Buffer.concat(masked.map((piece) => Buffer.from(piece))).toString()).toBe(masker.text(text));
      },
    ),
    { seed: 3, numRuns: 200 },
  );
});
