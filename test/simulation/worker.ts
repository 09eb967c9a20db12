/** The program that scripts/simulate.mjs bundles and forks. It runs the seeds that it is sent. */
import { simulate } from './simulate';
import { simulateSynapse } from './synapse/simulate';

process.on('message', async ({ seed, trace, synapse, withoutClaim, withoutAppends }: any) => {
  const lines: string[] = [];
  const result = await (synapse ? simulateSynapse : simulate)(seed, {
    withoutClaim,
    withoutAppends,
    trace: trace ? (line) => lines.push(line) : undefined,
  }).catch((error) => ({ seed, violation: `The simulation threw: ${error.stack}`, seen: {} }));
  process.send!({ ...result, lines });
});
