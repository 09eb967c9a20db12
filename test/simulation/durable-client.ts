/** The Durable client that the app's functions get in the simulation. Any of its calls can go wrong. */
import type { DurableEngine } from '../../src/local/host/durable/engine';
import { WAKE_EVENT } from '../../src/model/orchestration';
import type { Orchestrations } from '../../src/services/durable/orchestrations';
import type { SimulatedSystem } from './simulated-system';

const FINAL_STATES = { Completed: 'completed', Failed: 'failed', Terminated: 'terminated' };

export function durableClient(system: SimulatedSystem, durable: DurableEngine): Orchestrations {
  const state = (instanceId: string) => {
    const found = system.instances.get(instanceId);
    return (
      found && {
        state: (FINAL_STATES as any)[found.runtimeStatus] ?? 'live',
        ...JSON.parse(found.customStatus ?? 'null'),
        updatedAt: found.updatedAt,
      }
    );
  };
  return {
    start: (name, instanceId, input) =>
      system.call('durable', `start ${instanceId}`, (callFault) => {
        if (state(instanceId)?.state === 'live') return;
        durable.startNew(name, { instanceId, input });
        if (callFault?.startAgainAfterMs === undefined) return;
        system.timeline.after(callFault.startAgainAfterMs, () => {
          // Both executions give their first watch the same id. If the old one's starts last, the new execution
          // waits for ever, and the watchdog gives the run to another orchestration.
          system.startedTwice.add(instanceId);
          system.orphaned.add(`${instanceId}:w1`);
          system.host?.durable.purgeInstanceHistory(instanceId);
          system.host?.durable.startNew(name, { instanceId, input });
        });
      }),
    status: (instanceId) => system.call('durable', `status ${instanceId}`, () => state(instanceId)),
    wake: (instanceId) =>
      system.call(
        'wake',
        `wake ${instanceId}`,
        () => system.host?.durable.raiseEvent(instanceId, WAKE_EVENT, {}) !== 'missing',
      ),
    terminate: (instanceId) =>
      system.call('durable', `terminate ${instanceId}`, () => void durable.terminate(instanceId)),
    history: () => Promise.reject(new Error('The simulation does not read histories through the client.')),
    purge: (instanceId) =>
      system.call('durable', `purge ${instanceId}`, () => durable.purgeInstanceHistory(instanceId) > 0),
  };
}
