import type { SecretTracker } from '../expressions';
import { MIN_EMBEDDED_SECRET_LENGTH } from '../model/secrets';
import type { Masker } from './masker';

/** The secrets that one run is given, and those that its expressions make from any secret, such as by `base64()`. */
export class RunSecrets implements SecretTracker {
  private readonly given = new Set<string>();
  private readonly computed = new Set<string>();
  private forExpressions?: Masker;

  /** `maskerWith` adds the secrets that are known beyond the run. */
  constructor(private readonly maskerWith: (more: string[]) => Masker) {}

  get masker(): Masker {
    return this.maskerWith([...this.given, ...this.computed]);
  }

  /** Leaves out computed values, since one may be harmless, such as the address in a connection string. */
  get maskerWithoutComputed(): Masker {
    return this.maskerWith([...this.given]);
  }

  add(secrets: Iterable<string>): void {
    const { size } = this.given;
    for (const secret of secrets) this.given.add(secret);
    if (this.given.size > size) this.forExpressions = undefined;
  }

  secretsIn(text: string): string[] {
    return (this.forExpressions ??= this.masker).secretsIn(text);
  }

  learn(text: string): boolean {
    if (text.length < MIN_EMBEDDED_SECRET_LENGTH) return false;
    this.computed.add(text);
    this.forExpressions = undefined;
    return true;
  }
}
