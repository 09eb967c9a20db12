import type { Login } from '../cluster/gateway';
import { appEnvironment } from '../host/worker/environment';

type Environment = Record<string, string | undefined>;

export interface LocalEndpoints {
  appUrl: string;
  storageConnectionString: string;
  /** No login means the user's own server, for which the linked service's login is used. */
  cluster: { url: string; login?: Login };
  azureUrl: string;
  synapseUrl?: string;
}

export interface Keys {
  master?: string;
  function?: string;
}

/** Variables that could point at real resources, are meant for the CLI, or are set by `dev` itself. */
const WITHHELD = /^(SPARKSLICE_(REDIRECT_.*|URL|KEY)|AzureWebJobsStorage.*|DEV_HOST_.*)$/i;

/** The host's environment. An empty setting counts as unset, and keeps local.settings.json from supplying one. */
export function hostEnvironment(
  user: Environment,
  endpoints: LocalEndpoints,
  keys: Keys,
  allowedHosts: string[] = [],
): Environment {
  const { url, login } = endpoints.cluster;
  return appEnvironment(Object.fromEntries(Object.entries(user).filter(([name]) => !WITHHELD.test(name))), {
    FUNCTIONS_WORKER_RUNTIME: 'node',
    AzureWebJobsStorage: endpoints.storageConnectionString,
    SPARKSLICE_REDIRECT_STORAGE: endpoints.storageConnectionString,
    SPARKSLICE_REDIRECT_CLUSTER: url,
    SPARKSLICE_REDIRECT_CLUSTER_LOGIN: login ? `${login.userName}:${login.password}` : '',
    SPARKSLICE_REDIRECT_YARN: login ? '' : (user.SPARKSLICE_REDIRECT_YARN ?? ''),
    SPARKSLICE_REDIRECT_AZURE: endpoints.azureUrl,
    SPARKSLICE_REDIRECT_SYNAPSE: endpoints.synapseUrl ?? '',
    SPARKSLICE_REDIRECT_WEB: ['loopback', ...allowedHosts].join(','),
    SPARKSLICE_POLL_SECONDS: user.SPARKSLICE_POLL_SECONDS?.trim() || '2',
    SPARKSLICE_PUBLIC_URL: endpoints.appUrl,
    DEV_HOST_MASTER_KEY: keys.master,
    DEV_HOST_FUNCTION_KEY: keys.function,
  });
}
