import type { JobServiceTable } from './app-context';
import { HdInsightJobService } from './hdinsight/job-service';
import { provisionOnDemand } from './hdinsight/on-demand/assignment';
import { SynapseBatchService } from './synapse/batch-service';
import { SynapseNotebookService } from './synapse/notebook-service';

/** One row for each kind of compute linked service. The compiler requires a row for every kind in the model. */
export const JOB_SERVICES: JobServiceTable = {
  cluster: (context, address) => new HdInsightJobService(context, address),
  onDemandCluster: (context, address) =>
    new HdInsightJobService(context, address, provisionOnDemand(context, address)),
  synapse: (context, address) =>
    address.isNotebook
      ? new SynapseNotebookService(context, address)
      : new SynapseBatchService(context, address),
};
