import * as fc from 'fast-check';
import { isSameJson, mapStrings } from '../../src/model/json';
import { parseJson, stringifyJson } from '../../src/model/json-text';

test.each([
  '9007199254740993',
  '-0',
  '[1.0,2.50,1E+3,1e400,0.1000000000000000000001,-123456789012345678901234567890]',
  '{"z":1,"10":{"9":[],"1":{}},"2":"\\"3\\":1.0,\\\\"}',
  '{"__proto__":{"7":true,"6":null},"n":3.0}',
])('%s comes back as it was written', (text) => {
  expect(stringifyJson(parseJson(text))).toBe(text);
  expect(stringifyJson(mapStrings(parseJson(text), String))).toBe(text);
});

test('what JSON.stringify wrote is read and written as JSON.parse and JSON.stringify do', async () => {
  await fc.assert(
    fc.property(fc.jsonValue(), fc.constantFrom(0, 2), (value, indent) => {
      const text = JSON.stringify([value, 0.5], null, indent);
      expect(parseJson(text)).toEqual(JSON.parse(text));
      const withFloat = stringifyJson([...parseJson<unknown[]>(text), parseJson('7.0')], indent);
      expect(withFloat).toBe(JSON.stringify([value, 0.5, 7], null, indent).replace(/7(\s*\])$/, '7.0$1'));
    }),
    { seed: 5, numRuns: 300 },
  );
});

test('undefined members are left out, as JSON.stringify does', () => {
  expect(stringifyJson({ a: undefined, b: [undefined, parseJson('1.0')] })).toBe('{"b":[null,1.0]}');
});

test('values are the same whatever the order of their keys, but not if a last digit differs', () => {
  expect(isSameJson(parseJson('{"2":1.0,"1":[]}'), parseJson('{"1":[],"2":1.0}'))).toBe(true);
  expect(isSameJson({ a: 1, b: undefined }, { a: 1 })).toBe(true);
  expect(isSameJson(parseJson('[9007199254740993]'), parseJson('[9007199254740992]'))).toBe(false);
  expect(isSameJson([], {})).toBe(false);
});
