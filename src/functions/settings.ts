import * as z from 'zod';
import {
  type AlertSettings,
  type Environment,
  isUnresolvedReference,
  type Settings,
} from '../model/settings';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../model/time';
import { isConfidential, isHttp, parseHostName, parseListedHost } from '../model/urls';

/** The addresses of local stand-ins for what the linked services name. */
export interface StandInSettings {
  storage?: string;
  cluster?: string;
  clusterLogin?: string;
  yarn?: string;
  azure?: string;
  synapse?: string;
  /** The hosts that web activities really call, besides loopback. */
  web?: string[];
}

function numberIn(min: number, max: number): z.ZodCoercedNumber {
  const error = `must be a number from ${min} to ${max}`;
  return z.coerce.number({ error }).min(min, error).max(max, error);
}

const url = z.url({ protocol: /^https?$/, error: 'must be an http or https address' }).optional();

function urlWithoutLogin(text: string): URL | undefined {
  const parsed = URL.canParse(text) ? new URL(text) : undefined;
  return parsed && isHttp(parsed) && !parsed.username && !parsed.password ? parsed : undefined;
}

// A vault that is unavailable must not stop the schedules, so an unresolved reference only holds up the alerts.
const webhookUrl = z
  .string()
  .trim()
  .refine((text) => {
    const parsed = urlWithoutLogin(text);
    return parsed ? isConfidential(parsed) : isUnresolvedReference(text);
  }, 'must be an https address, or an http one on loopback, without a user name or password');

const publicUrl = z
  .string()
  .refine(
    (text) => urlWithoutLogin(text) && !/[?#]/.test(text),
    'must be an http or https address without a login or a query, such as https://my-app.azurewebsites.net',
  )
  .transform((text) => new URL(text).href.replace(/\/+$/, ''));

const synapseEndpoint = z
  .string()
  .trim()
  .refine((text) => {
    const parsed = urlWithoutLogin(text);
    return parsed && isConfidential(parsed) && !/[?#]/.test(text);
  }, "must be a workspace's development endpoint, such as https://myworkspace.dev.azuresynapse.net");

function splitList(text: string): string[] {
  return text
    .split(',')
    .map((entry) => entry.trim())
    .filter(Boolean);
}

function hostList(parse: (entry: string) => string | undefined, rule: string): z.ZodType<string[], string> {
  return z.string().transform((text, context) => {
    const hosts = splitList(text).map(parse);
    const bad = hosts.indexOf(undefined);
    if (bad >= 0) context.addIssue(`must be ${rule}, which entry ${bad + 1} is not`);
    return hosts.filter((host) => host !== undefined);
  });
}

const credentialHosts = hostList(
  parseListedHost,
  'a list of hosts with commas between them, each like api.example.com, *.example.com or http://intranet and without a port or a path',
);

// The first word keeps the setting from being empty, which would count as unset.
const webHosts = hostList(parseHostName, 'a list of host names')
  .refine(
    ([first]) => first === 'loopback',
    'must be the word loopback, and then any host names after commas',
  )
  .transform((hosts) => hosts.slice(1));

/** The descriptions are those of docs/settings.md. */
export const settingsSchema = z.object({
  SPARKSLICE_QUIET_PERIOD_SECONDS: numberIn(1, 86_400)
    .default(600)
    .describe(
      'The quiet period: how long a submission without a reply is looked for before it is sent again, and how long an outage before a submission is waited out',
    ),
  SPARKSLICE_POLL_SECONDS: numberIn(0.01, 240)
    .default(29)
    .describe(
      'The longest wait between polls of a cluster, from 1 to 240, since Livy forgets a batch 600 seconds after its end',
    ),
  SPARKSLICE_LOG_WAIT_SECONDS: numberIn(0, 3600)
    .default(120)
    .describe("How long a run waits for a finished job's logs"),
  SPARKSLICE_SILENCE_LIMIT_HOURS: numberIn(0.001, 720)
    .default(24)
    .describe(
      "How long a cluster may say nothing of a job before its outcome is unknown, and how long a step waits for the app's own storage",
    ),
  SPARKSLICE_HISTORY_RETENTION_DAYS: numberIn(0.001, 3650)
    .default(30)
    .describe('How long orchestration history is kept'),
  SPARKSLICE_RUN_RETENTION_DAYS: numberIn(1, 36_500)
    .optional()
    .describe(
      'How long runs are kept; without it, for ever. At least 1, so that a repeated step cannot create a run again',
    ),
  SPARKSLICE_USE_YARN: z
    .stringbool({ error: 'must be true or false' })
    .default(true)
    .describe('`false` asks only Livy about jobs'),
  SPARKSLICE_ALERT_WEBHOOK_URL: webhookUrl
    .optional()
    .describe('Where alerts go. An unresolved Key Vault reference holds up only the alerts'),
  SPARKSLICE_ALERT_AFTER_MINUTES: numberIn(0, 525_600)
    .default(0)
    .describe('The deadline of slices without `alertAfter`; 0 means none'),
  SPARKSLICE_ALERT_INTERVAL_MINUTES: numberIn(1, 1440)
    .default(30)
    .describe('The least time between alerts of one type about one schedule'),
  SPARKSLICE_PUBLIC_URL: publicUrl
    .optional()
    .describe(
      "What links in alerts and WebHook callbacks start with, without `/api`; by default the app's host name",
    ),
  SPARKSLICE_CREDENTIAL_HOSTS: credentialHosts
    .default([])
    .describe(
      "Further hosts that may get a web activity's credential, on any port: `api.example.com,*.example.org,http://intranet`",
    ),
  SPARKSLICE_SYNAPSE_ENDPOINT: synapseEndpoint
    .optional()
    .describe(
      'The workspace of activities that name no linked service. Let running jobs end before you change it',
    ),
  SPARKSLICE_REDIRECT_STORAGE: z.string().optional(),
  SPARKSLICE_REDIRECT_CLUSTER: url,
  SPARKSLICE_REDIRECT_CLUSTER_LOGIN: z.string().includes(':', { error: 'must be user:password' }).optional(),
  SPARKSLICE_REDIRECT_YARN: url,
  SPARKSLICE_REDIRECT_AZURE: url,
  SPARKSLICE_REDIRECT_SYNAPSE: url,
  SPARKSLICE_REDIRECT_WEB: webHosts.optional(),
});

export const SETTING_NAMES: string[] = Object.keys(settingsSchema.shape);

export class SettingsError extends Error {}

/** Azure serves the host name over HTTPS; a local host serves it over plain HTTP. */
function hostUrl({ WEBSITE_HOSTNAME: host }: Environment): string | undefined {
  const plain = host ? urlWithoutLogin(`http://${host}`) : undefined;
  return plain && (isConfidential(plain) ? plain.origin : `https://${host}`);
}

function alertSettings(
  data: z.infer<typeof settingsSchema>,
  appUrl: string | undefined,
): AlertSettings | undefined {
  if (data.SPARKSLICE_ALERT_WEBHOOK_URL === undefined) return undefined;
  return {
    webhookUrl: data.SPARKSLICE_ALERT_WEBHOOK_URL,
    lateAfterMs: Math.round(data.SPARKSLICE_ALERT_AFTER_MINUTES * MINUTE_MS),
    intervalMs: data.SPARKSLICE_ALERT_INTERVAL_MINUTES * MINUTE_MS,
    publicUrl: appUrl,
  };
}

/** Its error names every bad setting, and quotes none: some hold secrets. */
export function readSettings(environment: Environment): Settings & { standIns: StandInSettings } {
  const given = Object.entries(environment).filter(([, value]) => value?.trim());
  const parsed = settingsSchema.safeParse(Object.fromEntries(given));
  if (!parsed.success) {
    throw new SettingsError(
      parsed.error.issues.map(({ path, message }) => `App setting ${path.join()} ${message}.`).join(' '),
    );
  }
  const { data } = parsed;
  const appUrl = data.SPARKSLICE_PUBLIC_URL ?? hostUrl(environment);
  return {
    quietPeriodMs: data.SPARKSLICE_QUIET_PERIOD_SECONDS * SECOND_MS,
    // Durable's timers cannot wait for less than a second.
    maxPollIntervalMs: Math.round(Math.max(data.SPARKSLICE_POLL_SECONDS, 1) * SECOND_MS),
    logWaitMs: data.SPARKSLICE_LOG_WAIT_SECONDS * SECOND_MS,
    silenceLimitMs: data.SPARKSLICE_SILENCE_LIMIT_HOURS * HOUR_MS,
    historyRetentionMs: data.SPARKSLICE_HISTORY_RETENTION_DAYS * DAY_MS,
    runRetentionMs: data.SPARKSLICE_RUN_RETENTION_DAYS && data.SPARKSLICE_RUN_RETENTION_DAYS * DAY_MS,
    useYarn: data.SPARKSLICE_USE_YARN,
    publicUrl: appUrl,
    credentialHosts: data.SPARKSLICE_CREDENTIAL_HOSTS,
    synapseEndpoint: data.SPARKSLICE_SYNAPSE_ENDPOINT,
    alerts: alertSettings(data, appUrl),
    standIns: {
      storage: data.SPARKSLICE_REDIRECT_STORAGE,
      cluster: data.SPARKSLICE_REDIRECT_CLUSTER,
      clusterLogin: data.SPARKSLICE_REDIRECT_CLUSTER_LOGIN,
      yarn: data.SPARKSLICE_REDIRECT_YARN,
      azure: data.SPARKSLICE_REDIRECT_AZURE,
      synapse: data.SPARKSLICE_REDIRECT_SYNAPSE,
      web: data.SPARKSLICE_REDIRECT_WEB,
    },
  };
}
