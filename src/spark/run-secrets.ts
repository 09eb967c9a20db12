import type { Scope } from '../expressions';
import type { Masker } from './masker';

/** The secrets that one run is given, and those that its expressions make from any secret, such as by `base64()`. */
export class RunSecrets {
  private readonly values = new Set<string>();
  private built?: Masker;

  /** `maskerWith` adds the secrets that are known beyond the run. */
  constructor(private readonly maskerWith: (more: string[]) => Masker) {}

  get masker(): Masker {
    return this.maskerWith([...this.values]);
  }

  add(secrets: Iterable<string>): void {
    for (const secret of secrets) this.values.add(secret);
    this.built = undefined;
  }

  /** A function that only passes secrets on, as `concat()` does, makes no new one, and its result stays readable. */
  readonly onCall: NonNullable<Scope['onCall']> = (taken, given) => {
    const masker = (this.built ??= this.masker);
    const secretsIn = (texts: string[]): string[] => texts.flatMap((text) => masker.secretsIn(text));
    const passedOn = new Set(secretsIn(given));
    if (secretsIn(taken).every((secret) => passedOn.has(secret))) return;
    const unchanged = new Set(taken);
    this.add(given.filter((text) => !unchanged.has(text)));
  };
}
