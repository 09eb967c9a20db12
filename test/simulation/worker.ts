/** The program that scripts/simulate.mjs bundles and forks. It runs the seeds that it is sent. */
import { simulate } from './simulate';

process.on('message', async ({ seed, trace, withoutClaim, withoutAppends }: any) => {
  const lines: string[] = [];
  const result = await simulate(seed, {
    withoutClaim,
    withoutAppends,
    trace: trace ? (line) => lines.push(line) : undefined,
  }).catch((error) => ({ seed, violation: `The simulation threw: ${error.stack}`, seen: {} }));
  process.send!({ ...result, lines });
});
