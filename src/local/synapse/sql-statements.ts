const COMMENT = /--[^\n]*|\/\*.*?\*\//gs;
const QUOTED = /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`/;
const STATEMENT = new RegExp(`(?:${COMMENT.source}|${QUOTED.source}|[^;])+`, 'gs');

/** Splits at the semicolons outside quotes and comments. What is only a comment is no statement. */
export function splitStatements(sql: string): string[] {
  return (sql.match(STATEMENT) ?? [])
    .filter((statement) => statement.replace(COMMENT, '').trim() !== '')
    .map((statement) => statement.trim());
}
