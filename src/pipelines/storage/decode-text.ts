import { JobError } from '../../model/failure';

/** The start of a file, or all of it. `name` is how messages call it. */
export interface FileText {
  name: string;
  text: string;
  isWhole: boolean;
}

const BYTE_ORDER_MARKS: [string, number[]][] = [
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];

export function unreadable(message: string): never {
  throw new JobError('DataUnreadable', message);
}

/** A byte order mark counts for more than the dataset's `encodingName`. */
export function decodeText(
  bytes: Uint8Array,
  isWhole: boolean,
  name: string,
  encodingName = 'utf-8',
): string {
  const [encoding = encodingName] =
    BYTE_ORDER_MARKS.find(([, mark]) => mark.every((byte, index) => bytes[index] === byte)) ?? [];
  const problem = `${name} is not ${encoding.toUpperCase()} text. Save it as UTF-8, or set the dataset's "encodingName", such as WINDOWS-1252 or UTF-16.`;
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: !isWhole });
  } catch {
    return unreadable(problem);
  }
  // UTF-16 without its mark is valid UTF-8, with a zero beside each letter.
  return text.includes('\0') ? unreadable(problem) : text;
}
