/** A comment may contain an old definition with its secrets. Secrets that nothing uses are dropped. */
import type { SourceFile } from '../../model/factory';
import type { Finding } from '../findings';
import { STRING_OR_COMMENT } from '../../model/definition-text';
import { hideSecretPatterns } from './patterns';
import type { SecretRegistry } from './registry';

export function cleanComment(comment: string, secrets: SecretRegistry, onDrop?: () => void): string {
  const end = comment.startsWith('/*') ? '*/' : '';
  const body = secrets.mask(comment.slice(0, comment.length - end.length), 'plain');
  const drop = (): string => {
    onDrop?.();
    return '***';
  };
  return hideSecretPatterns(body, drop, 'prose') + end;
}

export function warnOfDroppedSecrets(file: SourceFile, secrets: SecretRegistry, findings: Finding[]): void {
  const message =
    'This comment holds what looks like a secret, which a deployment replaces by *** and does not keep. Remove it, or reword the comment.';
  for (const { 0: token, index: offset } of file.content.matchAll(STRING_OR_COMMENT)) {
    if (!token.startsWith('"'))
      cleanComment(token, secrets, () => findings.push({ severity: 'warning', message, file, offset }));
  }
}
