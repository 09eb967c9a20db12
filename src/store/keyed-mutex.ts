/**
 * Makes one process's writers of a busy row take turns, or their conditional writes would keep failing. It only
 * saves calls: other processes still race, and the ETag still decides.
 */
export class KeyedMutex {
  private readonly lastInLine = new Map<string, Promise<unknown>>();
  private readonly notBegun = new Set<string>();

  runExclusive<T>(key: string, work: () => Promise<T>): Promise<T> {
    const result = (this.lastInLine.get(key) ?? Promise.resolve()).then(work);
    const leave = (): void => {
      if (this.lastInLine.get(key) === done) this.lastInLine.delete(key);
    };
    const done = result.then(leave, leave);
    this.lastInLine.set(key, done);
    return result;
  }

  /** For work that reads what there is to do: it is left out where an earlier caller's has not yet begun. */
  async runOrSkip(key: string, work: () => Promise<void>): Promise<void> {
    if (this.notBegun.has(key)) return;
    this.notBegun.add(key);
    await this.runExclusive(key, () => {
      this.notBegun.delete(key);
      return work();
    });
  }
}
