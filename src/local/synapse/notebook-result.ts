/** A notebook's job tells how the notebook ended in one line of its stdout. */
import * as z from 'zod';
import { parseBody } from '../simulator/http';
import type { NotebookError } from './types';

export const RESULT_MARKER = 'sparkslice-notebook-result: ';

const resultShape = z.object({
  exitValue: z.string().nullish(),
  error: z.object({ ename: z.string(), evalue: z.string(), traceback: z.array(z.string()) }).optional(),
});

/** The line of a notebook that has called `mssparkutils.notebook.exit`. */
export function notebookExitLine(exitValue: string): string {
  return `${RESULT_MARKER}${JSON.stringify({ exitValue })}\n`;
}

/** The line of a notebook that has raised an exception. It counts only if the job fails. */
export function notebookErrorLine(error: NotebookError): string {
  return `${RESULT_MARKER}${JSON.stringify({ error })}\n`;
}

export function readNotebookResult(stdout: string): z.infer<typeof resultShape> {
  const line = stdout.split('\n').findLast((each) => each.startsWith(RESULT_MARKER));
  return resultShape.safeParse(parseBody(line?.slice(RESULT_MARKER.length) ?? '')).data ?? {};
}

/** What the notebook itself printed. The runner puts a line break before its line, which goes too. */
export function withoutResult(stdout: string): string {
  return stdout.replace(new RegExp(`(?:^|(?<=\\n)\\n?)${RESULT_MARKER}[^\\n]*\\n?`, 'g'), '');
}
