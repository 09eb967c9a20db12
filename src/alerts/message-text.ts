/** Makes users' text safe in a chat message, a command or a link. */

const MAX_ENTRIES_IN_TEXT = 3;

/** Chat services read these as a mention, a link or the end of a code span, and share no way to escape them. */
const LOOK_ALIKES: Record<string, string> = { '<': '‹', '>': '›', '`': 'ˋ' };

/** A slice or a run. `label` is never a user's text. */
interface Entry {
  label: string;
  reason: string;
  link: string | null;
  commands: string[];
}

export function asCode(text: string): string {
  const oneLine = text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ');
  return `\`${oneLine.replace(/[<>`]/g, (character) => LOOK_ALIKES[character]!)}\``;
}

export function shellWord(text: string): string {
  return /^[\w.-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** Also encodes the punctuation at which a chat service would end a link. */
export function urlSegment(text: string): string {
  return encodeURIComponent(Buffer.from(text).toString()).replace(
    /[!'()*~]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

/** The first few of `count` entries, then the link and the commands of the very first. */
export function formatText(headline: string, count: number, entries: Entry[]): string {
  const shown = entries.slice(0, MAX_ENTRIES_IN_TEXT);
  return [
    headline,
    ...shown.map(({ label, reason }) => `${label}: ${asCode(reason)}`),
    ...(count > shown.length ? [`And ${count - shown.length} more.`] : []),
    ...shown.slice(0, 1).flatMap(({ link, commands }) => [link ?? [], commands.map(asCode)].flat()),
  ].join('\n');
}
