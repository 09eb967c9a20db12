import type { Json } from '../model/json';
import type { Attempt, AttemptDetails, LogStream, Run } from '../model/run';
import type { BlobPath, Blobs } from './blobs';
import { CONTAINERS, encodeBlob, readJsonBlob } from './format';

/** With 120 activities, details of this length fill about half of a run's row. */
const MAX_INLINE_DETAILS_LENGTH = 4096;
const PARAMETERS_FOLDER = 'parameters/';

function attemptBlob(runId: string, attemptKey: string, name: string): BlobPath {
  return { container: CONTAINERS.runs, path: `${runId}/${attemptKey}/${name}` };
}

function parametersBlob(runId: string): BlobPath {
  return { container: CONTAINERS.private, path: `${PARAMETERS_FOLDER}${runId}.json` };
}

/** What a run keeps outside its row: whatever is large or secret. */
export class RunBlobs {
  constructor(private readonly blobs: Blobs) {}

  /** Gives what the attempt must store. If a step runs twice, the first details stay. */
  async saveDetails(runId: string, attemptKey: string, details: AttemptDetails): Promise<Partial<Attempt>> {
    const text = encodeBlob(details);
    if (text.length <= MAX_INLINE_DETAILS_LENGTH) return details;
    await this.blobs.write(attemptBlob(runId, attemptKey, 'request.json'), text, { etag: undefined });
    return { detailsInBlob: true };
  }

  /** Undefined where someone has deleted their blob. */
  async readDetails(runId: string, attempt: Attempt): Promise<AttemptDetails | undefined> {
    if (!attempt.detailsInBlob) return attempt;
    return (await readJsonBlob<AttemptDetails>(this.blobs, attemptBlob(runId, attempt.key, 'request.json')))
      ?.value;
  }

  /** The end of a log, which is kept whatever `getDebugInfo` says. It must already be masked. */
  async saveLog(runId: string, attemptKey: string, stream: LogStream, text: string): Promise<void> {
    await this.blobs.write(attemptBlob(runId, attemptKey, stream), text);
  }

  async readLog(runId: string, attemptKey: string, stream: LogStream): Promise<string | undefined> {
    return (await this.blobs.read(attemptBlob(runId, attemptKey, stream)))?.text;
  }

  async saveSecureParameters(runId: string, parameters: Record<string, Json>): Promise<void> {
    await this.blobs.write(parametersBlob(runId), encodeBlob(parameters));
  }

  /** The parameters that a person gave. Undefined for a slice's run, or where their blob is gone. */
  async readParameters({
    runId,
    given,
  }: Pick<Run, 'runId' | 'given'>): Promise<Record<string, Json> | undefined> {
    if (given !== 'private') return given;
    return (await readJsonBlob<Record<string, Json>>(this.blobs, parametersBlob(runId)))?.value;
  }

  /** Oldest first. */
  async *listRunIdsWithSecureParameters(): AsyncIterable<string> {
    for await (const { path } of this.blobs.list(CONTAINERS.private, PARAMETERS_FOLDER, 'all'))
      yield path.slice(PARAMETERS_FOLDER.length, -'.json'.length);
  }

  removeSecureParameters(runId: string): Promise<void> {
    return this.blobs.remove(parametersBlob(runId));
  }

  /** Everything but the run's record. */
  async removeAttachments({ runId, given }: Run): Promise<void> {
    if (given === 'private') await this.removeSecureParameters(runId);
    const container = CONTAINERS.runs;
    for await (const { path } of this.blobs.list(container, `${runId}/ss-`, 'all'))
      await this.blobs.remove({ container, path });
  }
}
