import type { Destinations } from '../../services/destinations';

/** Sends every Synapse job to one server, whatever its workspace is. That server never gets a token of Entra ID's. */
export function useLocalWorkspace(url: string, base: Destinations): Destinations {
  return {
    ...base,
    workspace: ({ getToken }) => ({
      url,
      allowInsecureHttp: true,
      getToken: base.replaced.azure ? getToken : () => Promise.resolve('local-token'),
    }),
    replaced: { ...base.replaced, workspace: true },
  };
}
