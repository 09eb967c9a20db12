import type { ErrorCode } from '../../model/failure';

/** What to do about a cause, which depends on where the job runs. */
export const ADVICE: Record<'hdinsight' | 'synapse', Partial<Record<ErrorCode, string>>> = {
  hdinsight: {
    OutOfMemory:
      'Raise spark.driver.memory or spark.executor.memory, or their memoryOverhead, in sparkConfig.',
    ClassNotFound:
      "Check className, and that the class is in the entry file or in a jar under the job's jars/.",
    StorageUnreadable:
      "The cluster needs its own access to that account; sparkslice's credentials are not passed on to it.",
  },
  synapse: {
    OutOfMemory: 'Raise driverSize or executorSize, or their memoryOverhead in conf.',
    ClassNotFound:
      "Check className, and that the class is in the main file, in one of the job's jars or in a package of the pool.",
    StorageUnreadable:
      "The job runs as the app, so give the app's identity Storage Blob Data Contributor on that account.",
  },
};
