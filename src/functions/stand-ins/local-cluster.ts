import { JobError } from '../../model/failure';
import type { Destinations } from '../../services/destinations';

/** Sends every job to one cluster, whatever its linked service says. */
export function useLocalCluster(url: string, yarnUrl: string | undefined, base: Destinations): Destinations {
  return {
    ...base,
    cluster(target) {
      const hasNoPassword = target.login.kind === 'basic' && target.login.password.kind === 'missing';
      return {
        ...target,
        url,
        yarnUrl,
        refusal: undefined,
        login: hasNoPassword ? { kind: 'none' } : target.login,
      };
    },
    checkClusterCreation() {
      throw new JobError(
        'ClusterMisconfigured',
        'SPARKSLICE_REDIRECT_CLUSTER is set, so a real cluster would be paid for and not used. Set SPARKSLICE_REDIRECT_AZURE too.',
      );
    },
    replaced: { ...base.replaced, clusterAddress: true, clusterLogin: true },
  };
}

export function useClusterLogin(userNameAndPassword: string, base: Destinations): Destinations {
  return {
    ...base,
    cluster: (target) => ({ ...base.cluster(target), login: { kind: 'given', userNameAndPassword } }),
  };
}
