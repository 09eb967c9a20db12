/** The credentials of an HTTP call that their names do not give away. */
import { isSecretName } from '../../secrets/names';
import { foldCase } from '../objects';
import { isSecretPlaceholder } from '../placeholders';
import { couldBeSecret } from './patterns';
import { mapOutsideMarkers } from './registry';
import type { Scalar } from './scalars';

const SECRET_HEADER = /(^|[-_])(key|auth|authentication|cookie|signature)$/i;
const PLAIN_HEADER = /(idempotency|partition|routing|cache|row)[-_]key$/i;

/** What follows the first group is the secret. */
const FUNCTION_KEY = /([?&]code=)([^&#\s"']+)/gi;
const SCHEME_AND_TOKEN = /^((?:Bearer|Basic) +)(\S{8,})$/gi;
const USER_AND_PASSWORD = /^([\w.@\\-]*:)(?!\/\/)([^\s':]{4,})$/g;
const JSON_MEMBER = /("([\w-]+)"\s*:\s*")([^"\\]+)(?=")/g;

function isSecretHeader(name: string): boolean {
  return isSecretName(name) || (SECRET_HEADER.test(name) && !PLAIN_HEADER.test(name));
}

/** The last steps of the path, from the activity's `typeProperties` on. */
function getSetting({ path }: Scalar): string[] {
  const steps = path.map((step) => foldCase(String(step)));
  const start = steps.lastIndexOf('typeproperties');
  return steps[1] === 'activities' && start >= 0 ? steps.slice(start + 1) : [];
}

/** Whether the whole value is a credential: a password, a certificate or a header that logs in. */
export function isWebCredential(holder: Scalar): boolean {
  const [group, key, ...rest] = getSetting(holder);
  if (key === undefined || rest.length > 0) return false;
  if (group === 'authentication') return key === 'password' || key === 'pfx';
  return group === 'headers' && isSecretHeader(key) && couldBeSecret(holder.text);
}

export function isWebAddress(holder: Scalar): boolean {
  return ['url', 'functionname'].includes(getSetting(holder).join('.'));
}

/** Hides the credentials in `part`, which is literal text in the value of `holder`. */
export function hideWebParts(holder: Scalar, part: string, hide: (value: string) => string): string {
  const hideAfter = (text: string, pattern: RegExp): string =>
    mapOutsideMarkers(text, (piece) =>
      piece.replace(pattern, (all, start: string, value: string) =>
        isSecretPlaceholder(value) ? all : start + hide(value),
      ),
    );
  if (isWebAddress(holder)) return hideAfter(part, FUNCTION_KEY);
  // Such as concat('Basic ', base64('user:password')).
  if (isWebCredential(holder)) return [SCHEME_AND_TOKEN, USER_AND_PASSWORD].reduce(hideAfter, part);
  if (getSetting(holder).join('.') !== 'headers') return part;
  return mapOutsideMarkers(part, (piece) =>
    piece.replace(JSON_MEMBER, (all, start: string, name: string, value: string) =>
      isSecretHeader(name) && couldBeSecret(value) ? start + hide(value) : all,
    ),
  );
}
