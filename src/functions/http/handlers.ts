import { openApiDocument } from '../../api/openapi';
import type { ReplyOf, RequestOf, RouteName } from '../../api/routes';
import { loadDefinitionReader } from '../../engine/definition-reader';
import type { Engine } from '../../engine/engine';
import { Refusal } from '../../engine/failures';
import { deploy } from '../../engine/operations/deploy';
import { findRun } from '../../engine/operations/lookup';
import { repeatRun, runByHand } from '../../engine/operations/run-by-hand';
import { cancelSlices, markSlices, rerunSlices } from '../../engine/operations/slices';
import { switchPipeline, switchTrigger } from '../../engine/operations/switches';
import { uploadFile } from '../../engine/operations/upload';
import { requestCancel } from '../../engine/runs/cancel';
import { readLog } from '../../engine/views/logs';
import {
  appStatus,
  currentDefinitions,
  listPipelines,
  listSchedules,
  previewDefinitions,
} from '../../engine/views/overview';
import { listRuns, runHistory, runView } from '../../engine/views/runs';
import { getSlice, listSlices } from '../../engine/views/slices';

/** Put in by scripts/build.mjs. */
declare const CONSOLE_PAGE: { html: string; policy: string };

export interface Call<Name extends RouteName> extends RequestOf<Name> {
  idempotencyKey?: string;
  /** The handler may add to these. */
  replyHeaders: Record<string, string>;
}

export type Handler<Name extends RouteName> = (
  engine: Engine,
  call: Call<Name>,
) => Promise<ReplyOf<Name>> | ReplyOf<Name>;

function created({ replyHeaders }: Pick<Call<RouteName>, 'replyHeaders'>, runId: string): { runId: string } {
  replyHeaders.location = `/api/runs/${runId}`;
  return { runId };
}

export const handlers: { [Name in RouteName]: Handler<Name> } = {
  getHealth: async (engine) => {
    await engine.store.definitions.current();
    return { status: 'ok' };
  },
  getOpenApi: openApiDocument,
  getConsole: (_engine, { replyHeaders }) => {
    Object.assign(replyHeaders, {
      'content-security-policy': CONSOLE_PAGE.policy,
      'referrer-policy': 'no-referrer',
      'cross-origin-opener-policy': 'same-origin',
    });
    return CONSOLE_PAGE.html;
  },
  getStatus: appStatus,
  putDefinitions: (engine, { query, body }) => deploy(engine, { ...body, ...query }),
  getDefinitions: currentDefinitions,
  getDefinitionSchema: async () =>
    (await loadDefinitionReader()).definitionJsonSchema() as Record<string, unknown>,
  planDefinitions: (engine, { body }) => previewDefinitions(engine, body),
  putFile: (engine, { query, body }) => uploadFile(engine, query, body),
  listSchedules: (engine, { query }) => listSchedules(engine, query),
  listSlices: (engine, { params, query }) => listSlices(engine, params.name, query),
  getSlice: (engine, { params }) => getSlice(engine, params.name, params.start),
  rerunSlices: (engine, { params, body }) => rerunSlices(engine, params.name, body),
  markSlices: (engine, { params, body }) => markSlices(engine, params.name, body),
  cancelSlices: (engine, { params, body }) => cancelSlices(engine, params.name, body),
  startTrigger: (engine, { params }) => switchTrigger(engine, params.name, true),
  stopTrigger: (engine, { params }) => switchTrigger(engine, params.name, false),
  listPipelines: (engine, { query }) => listPipelines(engine, query),
  createRun: async (engine, call) =>
    created(call, await runByHand(engine, call.params.name, call.body, call.idempotencyKey)),
  pausePipeline: (engine, { params }) => switchPipeline(engine, params.name, false),
  resumePipeline: (engine, { params }) => switchPipeline(engine, params.name, true),
  listRuns: (engine, { query }) => listRuns(engine, query),
  getRun: async (engine, { params }) => runView(engine, (await findRun(engine, params.id)).run),
  getRunHistory: (engine, { params, query }) => runHistory(engine, params.id, query),
  getRunLogs: async (engine, { params, query, replyHeaders }) => {
    const { text, source, nextOffset, complete } = await readLog(engine, params.id, query);
    Object.assign(replyHeaders, {
      'x-log-source': source,
      'x-log-next-offset': `${nextOffset}`,
      'x-log-complete': `${complete}`,
    });
    return text;
  },
  cancelRun: async (engine, { params }) => {
    const { runId, result } = (await findRun(engine, params.id)).run;
    if (result && result.status !== 'Cancelled')
      throw new Refusal('conflict', `The run has already ended as ${result.status}.`, 'id');
    return runView(engine, await requestCancel(engine, runId, 'The run was cancelled.'));
  },
  rerunRun: async (engine, call) =>
    created(
      call,
      await repeatRun(engine, call.params.id, call.body.fromFailedActivities, call.idempotencyKey),
    ),
};
