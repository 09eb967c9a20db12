export type Environment = Record<string, string | undefined>;

export interface AlertSettings {
  /** A secret. */
  webhookUrl: string;
  /** The deadline of slices whose definitions set none. Zero means never. */
  lateAfterMs: number;
  /** The least time between two alerts of one kind about one schedule. */
  intervalMs: number;
  /** Where people reach the app, with no slash at the end. */
  publicUrl?: string;
}

export interface Settings {
  quietPeriodMs: number;
  maxPollIntervalMs: number;
  logWaitMs: number;
  /** How long a cluster may fail to answer about a job before its outcome is declared unknown. */
  silenceLimitMs: number;
  historyRetentionMs: number;
  /** Absent where runs are kept for ever. */
  runRetentionMs?: number;
  useYarn: boolean;
  /** Where the app is reached from outside, with no slash at the end. */
  publicUrl?: string;
  /** For `isListedHost`: where a web activity may send a credential although its definition does not fix the host. */
  credentialHosts: string[];
  /** The workspace of the Synapse activities that name no linked service. */
  synapseEndpoint?: string;
  /** Absent where no webhook is set. */
  alerts?: AlertSettings;
}

/** Azure passes a Key Vault reference on as it is written when it cannot read the secret. */
export function isUnresolvedReference(value: string): boolean {
  return /^@Microsoft\.KeyVault\(/i.test(value);
}
