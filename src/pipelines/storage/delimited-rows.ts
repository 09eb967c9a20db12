/** The rows of a delimited text file, by its dataset's settings. */
import { CsvError, parse } from 'csv-parse/sync';
import { type Json, toObject } from '../../model/json';
import { MAX_VALUE_BYTES } from '../../model/run-value';
import type { StorageSettings } from '../../model/storage-activity';
import { type FileText, unreadable } from './decode-text';
import type { Rows } from './json-rows';

type Settings = Partial<StorageSettings>;

interface Line {
  cells: string[];
  /** In the file, from 1. */
  number: number;
}

const LINE_BREAKS = ['\r\n', '\n', '\r'];
const COMMON_DELIMITERS = [',', ';', '\t', '|'];

function getRowDelimiters({ rowDelimiter }: Settings): string[] {
  // A file that has been through Windows or git has other line breaks than its dataset says.
  return !rowDelimiter || LINE_BREAKS.includes(rowDelimiter) ? LINE_BREAKS : [rowDelimiter];
}

/** Without the lines that `skipLineCount` drops, which need not be well formed, and without a last line that is cut off. */
function findBody({ text, isWhole }: FileText, settings: Settings): { body: string; linesBefore: number } {
  const delimiters = getRowDelimiters(settings);
  const lineEnd = new RegExp(delimiters.map((each) => RegExp.escape(each)).join('|'), 'g');
  let [start, linesBefore] = [0, 0];
  for (let left = settings.skipLineCount ?? 0; left > 0 && start < text.length; linesBefore++) {
    const found = lineEnd.exec(text);
    if (found?.index !== start) left--;
    start = found ? lineEnd.lastIndex : text.length;
  }
  const end = isWhole ? text.length : Math.max(0, ...delimiters.map((each) => text.lastIndexOf(each)));
  return { body: text.slice(start, end), linesBefore };
}

function splitLines(
  file: FileText,
  count: number,
  settings: Settings,
  escape: string,
  allowsLooseQuotes = false,
): Line[] | CsvError {
  const { columnDelimiter = ',', quoteChar: quote = '"' } = settings;
  const { body, linesBefore } = findBody(file, settings);
  // The parser drops an escape before any character, as in "C:\data". Zero, which the text never has, stands in for those.
  const pair = new RegExp(`${RegExp.escape(escape)}([${RegExp.escape(escape + quote)}]?)`, 'g');
  const hasOwnEscape = escape !== '' && escape !== quote && !columnDelimiter.includes(escape);
  const lines: Line[] = [];
  let bytesInLines = 0;
  try {
    parse(hasOwnEscape ? body.replace(pair, (both, next) => (next ? both : '\0')) : body, {
      delimiter: columnDelimiter || '\0\0\0',
      record_delimiter: getRowDelimiters(settings),
      quote: quote || null,
      escape: escape || null,
      relax_quotes: allowsLooseQuotes,
      relax_column_count: true,
      // Also a row of nothing but delimiters and spaces, which a spreadsheet leaves where cells were cleared.
      skip_records_with_empty_values: true,
      to: count,
      on_record: (cells: string[], { lines: number, bytes }) => {
        bytesInLines = bytes;
        lines.push({
          cells: cells.map((cell) => cell.replaceAll('\0', escape)),
          number: linesBefore + number,
        });
        return cells;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The rest of the file may close the quote. But once the row is too long to return, suspect the escape, as in "C:\".
    const isRunaway = hasOwnEscape && Buffer.byteLength(body) - bytesInLines > MAX_VALUE_BYTES;
    if (file.isWhole || isRunaway || error.code !== 'CSV_QUOTE_NOT_CLOSED')
      return Object.assign(error, { lines: linesBefore + Number(error.lines) });
  }
  return lines;
}

function readLines(file: FileText, count: number, settings: Settings): Line[] {
  const { quoteChar = '"', escapeChar = '\\' } = settings;
  const asDefined = splitLines(file, count, settings, escapeChar);
  if (Array.isArray(asDefined)) return asDefined;
  // Data Factory's default escape is a backslash, whereas spreadsheets double the quote.
  const doubled = splitLines(file, count, settings, quoteChar);
  if (Array.isArray(doubled)) return doubled;
  // A quote inside a value that is not quoted, as in 5" disk, can only mean itself.
  const escape = file.text.includes(escapeChar + quoteChar) ? escapeChar : quoteChar;
  const loose = doubled.code === 'INVALID_OPENING_QUOTE' && splitLines(file, count, settings, escape, true);
  if (Array.isArray(loose)) return loose;
  // The parser's own message would quote the file, which may hold secrets.
  const problem =
    doubled.code === 'CSV_QUOTE_NOT_CLOSED'
      ? 'a quote that is still open'
      : 'a quote in the middle of a value';
  return unreadable(
    `${file.name} has ${problem} at line ${Number(doubled.lines)}. Correct it, or the dataset's "columnDelimiter", "quoteChar" or "escapeChar".`,
  );
}

function nameColumns({ name }: FileText, { cells, number }: Line, isHeader: boolean): string[] {
  const columns = cells.map((cell, index) => (isHeader && cell !== '' ? cell : `Prop_${index}`));
  if (new Set(columns).size < columns.length)
    unreadable(
      `${name} has two columns of one name at line ${number}. Rename one, or correct "firstRowAsHeader".`,
    );
  return columns;
}

/** The dataset's settings count, but a first row like these shows that they do not fit the file. */
function findDoubt(
  { cells }: Line,
  { columnDelimiter = ',', firstRowAsHeader }: Settings,
): string | undefined {
  const other = COMMON_DELIMITERS.find((each) => each !== columnDelimiter && cells[0]!.includes(each));
  if (other && cells.length === 1 && columnDelimiter !== '')
    return `If ${JSON.stringify(other)} separates its columns, set the dataset's "columnDelimiter".`;
  if (!firstRowAsHeader) return undefined;
  if (cells.includes(''))
    return 'A column has no name. If a title comes before the header, set "skipLineCount".';
  return cells.some((cell) => cell !== cell.trim())
    ? "A column's name has a space at its start or end, which is kept."
    : undefined;
}

export function parseDelimitedRows(file: FileText, limit: number, settings: Settings): Rows {
  const { firstRowAsHeader = false, nullValue = '', treatEmptyAsNull = false } = settings;
  const lines = readLines(file, limit + Number(firstRowAsHeader), settings);
  if (!lines[0]) return { rows: [], columns: [] };
  const columns = nameColumns(file, lines[0], firstRowAsHeader);
  const doubt = findDoubt(lines[0], settings);
  const toValue = (cell: string | undefined): Json =>
    cell === undefined || cell === nullValue || (cell === '' && treatEmptyAsNull) ? null : cell;
  const rows = lines.slice(Number(firstRowAsHeader)).map(({ cells, number }) => {
    if (cells.slice(columns.length).some((cell) => cell !== ''))
      unreadable(
        `${file.name} has ${cells.length} columns at line ${number}, but ${columns.length} in its first row. ` +
          (doubt ??
            'Quote the value that holds the delimiter, or correct "columnDelimiter" or "skipLineCount".'),
      );
    return toObject(columns.map((column, index) => [column, toValue(cells[index])]));
  });
  return { rows, columns, warning: doubt && `${file.name} may have been misread. ${doubt}` };
}
