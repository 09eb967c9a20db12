/** The workspace runs the notebook that is published there, so cells and outputs are dropped as a file is read. */
import type { Diagnostic, SourceFile } from '../../model/factory';
import { findNotebookParts } from './notebook-parts';

/** Unlike an empty list, it cannot be mistaken for a notebook that has no cells. */
const LEFT_OUT = '"(left out by sparkslice)"';

type Position = Pick<Diagnostic, 'line' | 'column'>;

export interface StrippedFile {
  file: SourceFile;
  /** Where the text goes on after each part that was dropped, and where it did in the original. */
  cuts: { now: Position; before: Position }[];
}

function advance({ line, column }: Position, text: string): Position {
  let [lines, lastBreak] = [0, -1];
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) {
    lines++;
    lastBreak = at;
  }
  return { line: line + lines, column: lines > 0 ? text.length - lastBreak : column + text.length };
}

export function stripNotebooks(file: SourceFile): StrippedFile {
  const { path, content } = file;
  const pieces: string[] = [];
  const cuts: StrippedFile['cuts'] = [];
  let done = 0;
  for (const { start, end } of findNotebookParts(content)) {
    const { now, before } = cuts.at(-1) ?? { now: { line: 1, column: 1 }, before: { line: 1, column: 1 } };
    const kept = content.slice(done, start) + LEFT_OUT;
    pieces.push(kept);
    cuts.push({ now: advance(now, kept), before: advance(before, content.slice(done, end)) });
    done = end;
  }
  return { file: done === 0 ? file : { path, content: [...pieces, content.slice(done)].join('') }, cuts };
}

export function isStripped(content: string): boolean {
  return content.includes(LEFT_OUT);
}

/** Gives diagnostics the lines and columns of the files as they were written. */
export function restorePositions(diagnostics: Diagnostic[], files: StrippedFile[]): Diagnostic[] {
  const cutsByPath = new Map(files.map(({ file, cuts }) => [file.path, cuts]));
  return diagnostics.map((diagnostic) => {
    const { file, line, column } = diagnostic;
    const cut = cutsByPath
      .get(file)
      ?.findLast(({ now }) => now.line < line || (now.line === line && now.column <= column));
    if (!cut) return diagnostic;
    const { now, before } = cut;
    return {
      ...diagnostic,
      line: line + before.line - now.line,
      column: now.line === line ? column + before.column - now.column : column,
    };
  });
}
