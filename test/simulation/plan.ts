/** What a seed decides before anything runs: the cluster, the settings and the factory. */
import type { LivyVersion } from '../../src/local/simulator/types';
import { DAY_MS, HOUR_MS, MINUTE_MS, toIso, type Window } from '../../src/model/time';
import { activity, cluster, dataset, hourly, pipeline, storage, toFiles } from '../support/definitions';
import * as v2 from '../support/v2-definitions';
import { toDefinitions } from './nested/definitions';
import { createProgram, type Program } from './nested/program';
import type { Random } from './random';

const FIRST_HOUR = Date.parse('2026-01-01T00:00:00Z');
export const PLAIN_LIVY_URL = 'https://livy.test';
export const QUIET_PERIOD_MS = 10 * MINUTE_MS;
/** Every password and secure parameter begins with this. */
export const SECRET_PREFIX = 'Hush-hush-';

/** The activities that have a timeout, so that their jobs may hang. */
export const TIMED_ACTIVITIES = ['Clean', 'Extract'];
export const SCHEDULE_OF_ACTIVITY: Record<string, string> = {
  Clean: 'Cleaned',
  Report: 'Reported',
  Extract: 'Hourly',
  Load: 'Hourly',
  Audit: 'Hourly',
};

export type Plan = ReturnType<typeof createPlan> & {
  program?: Program;
  /** Multiplies how often a call goes wrong. */
  faultFactor?: number;
};

export function createPlan(random: Random) {
  const parts = random.chance(0.1) ? 'both' : random.pick(['chain', 'graph']);
  const period: Window = {
    start: FIRST_HOUR,
    end: FIRST_HOUR + (parts === 'both' ? 1 : random.pick([1, 2, 2, parts === 'chain' ? 3 : 2])) * HOUR_MS,
  };
  const onDemand = random.chance(0.2);
  const replacesService = onDemand && random.chance(0.4);
  return {
    period,
    onDemand,
    /** The on-demand linked service is removed, for one of another name in another resource group. */
    replacesService,
    /** The last slice falls due a minute in; the others are overdue. */
    now: period.end - MINUTE_MS,
    chain: parts !== 'graph',
    graph: parts !== 'chain',
    livyVersion: random.pick<LivyVersion>(['0.5', '0.5', '0.7']),
    yarn: onDemand || random.chance(0.8),
    recovery: random.chance(0.5),
    retainMs: random.pick([10 * MINUTE_MS, 24 * DAY_MS]),
    // Each linked service has a cap of its own.
    cap: replacesService ? undefined : random.pick([1, 2, 2, undefined]),
    pipelineConcurrency: random.pick([1, 2]),
    selfDependent: random.chance(0.5),
    retryUnknownOutcome: random.chance(0.3),
    getDebugInfo: random.pick(['None', 'None', 'Failure', 'Always']),
    settings: {
      SPARKSLICE_POLL_SECONDS: random.pick(['29', '120', '240', '240', '240', '240']),
      SPARKSLICE_SILENCE_LIMIT_HOURS: random.pick(['24', '0.1']),
      SPARKSLICE_HISTORY_RETENTION_DAYS: random.pick(['30', '0.001']),
    },
  };
}

/** One slice, in which a generated program takes the place of the graph. */
export function createNestedPlan(random: Random): Plan {
  const plan = createPlan(random);
  const period = { start: FIRST_HOUR, end: FIRST_HOUR + HOUR_MS };
  const settings = { ...plan.settings, SPARKSLICE_PUBLIC_URL: 'https://app.test' };
  return {
    ...plan,
    period,
    now: period.end - MINUTE_MS,
    onDemand: false,
    replacesService: false,
    chain: false,
    graph: true,
    selfDependent: false,
    settings,
    program: createProgram(random),
    faultFactor: random.pick([1, 2, 4]),
  };
}

export function listSchedules({ chain, graph }: Plan): string[] {
  return [...(chain ? ['Cleaned', 'Reported'] : []), ...(graph ? ['Hourly'] : [])];
}

export function getRawBlobPath(hour: number) {
  return { container: 'data', path: `raw/${toIso(hour).slice(0, 13)}/part-0` };
}

/** Raw (external) → Clean → Report. Each job's arguments begin with its activity and its window. */
function chain({ period, getDebugInfo, retryUnknownOutcome }: Plan, offsetMinutes: number) {
  const job = (name: string) => ({
    getDebugInfo,
    arguments: [name, ...['SliceStart', 'SliceEnd'].map((time) => `$$Text.Format('{0:o}', ${time})`)],
  });
  const availability = { ...hourly, offset: `00:${String(offsetMinutes).padStart(2, '0')}:00` };
  const hour = { type: 'DateTime', date: 'SliceStart', format: 'yyyy-MM-ddTHH' };
  const retries = { retry: 2, longRetry: 2, longRetryInterval: '00:06:00', retryUnknownOutcome };
  return [
    dataset('Raw', hourly, {
      external: true,
      typeProperties: { folderPath: 'data/raw/{Hour}', partitionedBy: [{ name: 'Hour', value: hour }] },
      policy: { externalData: { retryInterval: '00:04:00', maximumRetry: 3 } },
    }),
    dataset('Cleaned', availability),
    dataset('Reported', availability),
    pipeline('Chain', toIso(period.start), toIso(period.end), [
      activity('Clean', 'Cleaned', {
        inputs: ['Raw'],
        job: job('Clean'),
        policy: { ...retries, concurrency: 2, timeout: '00:04:00' },
      }),
      activity('Report', 'Reported', { inputs: ['Cleaned'], job: job('Report') }),
    ]),
  ];
}

/** Extract, then Load if that succeeded and Audit in any case, for each window of a tumbling trigger. */
function graph({ period, getDebugInfo, retryUnknownOutcome, ...plan }: Plan) {
  const step = (name: string, more: object) =>
    v2.spark(name, {
      args: [name, ...['start', 'end', 'token'].map((each) => `@pipeline().parameters.${each}`)],
      job: { getDebugInfo },
      ...more,
    });
  const parameters = {
    start: { type: 'String' },
    end: { type: 'String' },
    token: { type: 'SecureString', defaultValue: `${SECRET_PREFIX}default` },
  };
  const policy = { retry: 1, retryIntervalInSeconds: 30, timeout: '0.00:04:00', retryUnknownOutcome };
  const self = {
    type: 'SelfDependencyTumblingWindowTriggerReference',
    offset: '-01:00:00',
    size: '01:00:00',
  };
  const activities = [
    step('Extract', { policy }),
    step('Load', { after: { Extract: 'Succeeded' } }),
    step('Audit', { after: { Extract: 'Completed' } }),
  ];
  const more = { parameters, concurrency: plan.pipelineConcurrency };
  return [
    ...(plan.program ? toDefinitions(plan.program, more) : [v2.pipeline('Graph', activities, more)]),
    v2.tumbling(
      'Hourly',
      'Graph',
      {
        endTime: toIso(period.end),
        maxConcurrency: 3,
        retryPolicy: { count: 1, intervalInSeconds: 60 },
        dependsOn: plan.selfDependent ? [self] : [],
      },
      { start: '@trigger().outputs.windowStartTime', end: '@trigger().outputs.windowEndTime' },
    ),
  ];
}

function onDemandCluster({ cap }: Plan, servicePrincipalKey: string) {
  const typeProperties = {
    clusterSize: 2,
    timeToLive: '00:05:00',
    hostSubscriptionId: 'subscription',
    clusterResourceGroup: 'group',
    tenant: 'tenant',
    servicePrincipalId: 'principal',
    servicePrincipalKey,
    linkedServiceName: 'Storage',
    maxConcurrentJobs: cap,
  };
  return { name: 'Cluster', properties: { type: 'HDInsightOnDemand', typeProperties } };
}

export function createFiles(
  plan: Plan,
  { password, offsetMinutes, replaced }: { password: string; offsetMinutes: number; replaced: boolean },
) {
  const files = toFiles([
    storage(),
    plan.onDemand
      ? onDemandCluster(plan, password)
      : cluster({ password, maxConcurrentJobs: plan.cap, ...(!plan.yarn && { clusterUri: PLAIN_LIVY_URL }) }),
    ...(plan.chain ? chain(plan, offsetMinutes) : []),
    ...(plan.graph ? graph(plan) : []),
  ]);
  const renamed = (text: string) =>
    text.replaceAll('"Cluster"', '"Successor"').replace('"group"', '"other-group"');
  return replaced ? files.map((file) => ({ ...file, content: renamed(file.content) })) : files;
}
