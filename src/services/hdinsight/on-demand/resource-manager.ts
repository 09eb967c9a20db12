/** The clusters of one resource group, through the HDInsight SDK. No call waits for an operation to end. */
import type {
  Cluster,
  ClusterCreateParametersExtended,
  HDInsightManagementClient,
} from '@azure/arm-hdinsight';
import { createPipelineRequest, type RestError } from '@azure/core-rest-pipeline';
import * as z from 'zod';
import type { ResourceGroup } from '../../../model/linked-service';
import { JobError } from '../../../model/failure';
import { describeError } from '../../http/network-error';
import { parseJson } from '../../http/reply';
import { createHttpClient } from './http-client';
import { OWNER_TAG } from './request';

const MAX_REASON_LENGTH = 1500;

/** Resource Manager's address, by a cloud's storage suffix. */
const ENDPOINTS = new Map([
  ['core.chinacloudapi.cn', 'https://management.chinacloudapi.cn'],
  ['core.usgovcloudapi.net', 'https://management.usgovcloudapi.net'],
]);

export function getResourceManagerEndpoint(storageSuffix: string): string {
  return ENDPOINTS.get(storageSuffix.toLowerCase()) ?? 'https://management.azure.com';
}

export interface ClusterResource {
  name: string;
  owner?: string;
  state: 'creating' | 'running' | 'failed' | 'deleting';
  /** Azure's own word for the stage, or its errors. */
  detail: string;
  /** Its gateway's: the public one, then the one inside its virtual network. */
  hosts: string[];
}

export interface StorageAccountResource {
  id: string;
  name: string;
  location: string;
}

const STORAGE_API = 'api-version=2023-05-01';
const storageAccount = z.object({ id: z.string(), name: z.string(), location: z.string() });
const storageAccountPage = z.object({ value: z.array(storageAccount), nextLink: z.string().nullish() });

function toState(provisioningState = '', clusterState = ''): ClusterResource['state'] {
  if (/error|aborted|timedout/i.test(clusterState) || /^(failed|canceled)$/i.test(provisioningState))
    return 'failed';
  if (/^delet/i.test(provisioningState) || /^delet/i.test(clusterState)) return 'deleting';
  return /^succeeded$/i.test(provisioningState) && /^running$/i.test(clusterState) ? 'running' : 'creating';
}

function toResource({ name = '', tags, properties }: Cluster): ClusterResource {
  const { provisioningState, clusterState, errors, connectivityEndpoints } = properties ?? {};
  const findHost = (kind: string): string | undefined =>
    connectivityEndpoints?.find((each) => each.name === kind)?.location;
  const reasons = errors?.map(({ code, message }) => `${code}: ${message}`).join(' ');
  return {
    name,
    owner: tags?.[OWNER_TAG],
    state: toState(provisioningState, clusterState),
    detail: reasons?.slice(0, MAX_REASON_LENGTH) || (clusterState ?? provisioningState ?? 'Accepted'),
    hosts: [...new Set(['HTTPS', 'HTTPS-INTERNAL'].flatMap((kind) => findHost(kind) ?? []))],
  };
}

const reason = z.object({ code: z.string(), message: z.string() });
/** Resource Manager wraps its errors, and HDInsight does not. */
const errorBody = z.union([z.object({ error: reason }).transform(({ error }) => error), reason]);

function failure(what: string, status: number, body: string | null | undefined): JobError {
  const given = errorBody.safeParse(parseJson(body ?? '')).data;
  const why = given ? `${given.code}: ${given.message.slice(0, MAX_REASON_LENGTH)}` : 'No reason was given.';
  const fix = [401, 403].includes(status)
    ? " Give the linked service's identity the Contributor role on the resource group."
    : '';
  const transient = status < 400 || status >= 500 || [408, 409, 429].includes(status);
  return new JobError('ClusterCreationFailed', `${why} (${what} gave HTTP ${status}.)${fix}`, transient);
}

/** The SDK's errors carry the request, with its passwords, so they go no further than this. */
function toFailure(what: string, error: unknown): JobError {
  const { response } = error as RestError;
  return response
    ? failure(what, response.status, response.bodyAsText)
    : new JobError('ClusterCreationFailed', `${what} got no answer: ${describeError(error)}`, true);
}

/** Failures are `JobError`s. One that is not transient was a refusal, and has had no effect. */
export class ResourceManager {
  /** Loads the SDK only now, which spares the start-up of an app that creates no clusters. */
  static async open(group: ResourceGroup, token: string, send: typeof fetch): Promise<ResourceManager> {
    const { HDInsightManagementClient } = await import('@azure/arm-hdinsight');
    const client = new HDInsightManagementClient(
      { getToken: () => Promise.resolve(null) },
      group.subscriptionId,
      {
        endpoint: group.endpoint,
        httpClient: createHttpClient(send, group.endpoint, token),
        // Left to itself, the SDK sends a PUT again after a 502.
        retryOptions: { maxRetries: 0 },
        redirectOptions: { maxRetries: 0 },
      },
    );
    client.pipeline.removePolicy({ name: 'bearerTokenAuthenticationPolicy' });
    return new ResourceManager(client, group);
  }

  private constructor(
    private readonly client: HDInsightManagementClient,
    private readonly group: ResourceGroup,
  ) {}

  async get(name: string): Promise<ClusterResource | undefined> {
    try {
      return toResource(await this.client.clusters.get(this.group.name, name));
    } catch (error) {
      if ((error as RestError).statusCode === 404) return undefined;
      throw toFailure(`Looking up cluster ${name} in Azure`, error);
    }
  }

  async list(): Promise<ClusterResource[]> {
    const found: ClusterResource[] = [];
    try {
      for await (const each of this.client.clusters.listByResourceGroup(this.group.name))
        found.push(toResource(each));
    } catch (error) {
      if ((error as RestError).statusCode !== 404)
        throw toFailure(`Listing the clusters of resource group ${this.group.name}`, error);
    }
    return found;
  }

  create(name: string, request: ClusterCreateParametersExtended): Promise<void> {
    return this.begin(`Creating cluster ${name} in Azure`, (onResponse) =>
      this.client.clusters.beginCreate(this.group.name, name, request, { onResponse }),
    );
  }

  delete(name: string): Promise<void> {
    return this.begin(`Deleting cluster ${name} in Azure`, (onResponse) =>
      this.client.clusters.beginDelete(this.group.name, name, { onResponse }),
    );
  }

  async readGroupLocation(): Promise<string> {
    const { endpoint, subscriptionId, name } = this.group;
    const path = ['subscriptions', subscriptionId, 'resourcegroups', name].map(encodeURIComponent).join('/');
    const url = `${endpoint}/${path}?api-version=2021-04-01`;
    return (
      await this.read(`Looking up resource group ${name} in Azure`, url, z.object({ location: z.string() }))
    ).location;
  }

  /** Without its `id`, it is looked for in the cluster's subscription. Undefined where this identity cannot see it. */
  async findStorageAccount(name: string, id?: string): Promise<StorageAccountResource | undefined> {
    const { endpoint, subscriptionId } = this.group;
    const what = `Looking up storage account ${name} in Azure`;
    const accounts = `subscriptions/${encodeURIComponent(subscriptionId)}/providers/Microsoft.Storage/storageAccounts`;
    try {
      if (id?.startsWith('/'))
        return await this.read(what, `${endpoint}${id}?${STORAGE_API}`, storageAccount);
      let url: string | null | undefined = `${endpoint}/${accounts}?${STORAGE_API}`;
      while (url) {
        const page: z.output<typeof storageAccountPage> = await this.read(what, url, storageAccountPage);
        const found = page.value.find((each) => each.name === name.toLowerCase());
        if (found) return found;
        url = page.nextLink;
      }
    } catch (error) {
      if (!(error instanceof JobError) || error.transient) throw error;
    }
    return undefined;
  }

  private async read<T>(what: string, url: string, shape: z.ZodType<T>): Promise<T> {
    const reply = await this.client
      .sendRequest(createPipelineRequest({ url }))
      .catch((error: unknown) => Promise.reject(toFailure(what, error)));
    const body = shape.safeParse(parseJson(reply.bodyAsText ?? '')).data;
    if (!body) throw failure(what, reply.status, reply.bodyAsText);
    return body;
  }

  /** The SDK polls once as soon as an operation is accepted. An error in that is not a refusal. */
  private async begin(
    what: string,
    start: (onResponse: (reply: { status: number }) => void) => Promise<unknown>,
  ): Promise<void> {
    let accepted = false;
    await start(({ status }) => (accepted ||= status < 300)).catch((error: unknown) => {
      if (!accepted) throw toFailure(what, error);
    });
  }
}
