/** The Function App's entry point, and the only place that registers functions. */
import { app, type InvocationContext } from '@azure/functions';
import * as df from 'durable-functions';
import { type Endpoint, endpoints, type RouteName } from '../api/endpoints';
import { type AppContext, maskError } from '../services/app-context';
import { runWatchdog } from '../watchdog';
import { activities } from './activities';
import { durableClientInput, DurableOrchestrations } from './durable-client';
import { orchestrators } from './orchestrators';
import { createPlatform } from './platform';

const WATCHDOG_SCHEDULE = '0 */2 * * * *';
const AUTH_LEVELS = { none: 'anonymous', function: 'function', master: 'admin' } as const;

// A bad setting throws here, which stops the app with that message instead of failing slices later.
const platform = createPlatform(process.env);
const extraInputs = [durableClientInput];

function createAppContext(invocation: InvocationContext): AppContext {
  return {
    ...platform,
    orchestrations: new DurableOrchestrations(invocation),
    // One JSON object a line, which Application Insights can parse into fields.
    log: (level, message, fields) => invocation[level](JSON.stringify({ message, ...fields })),
  };
}

for (const [name, handler] of Object.entries(orchestrators)) df.app.orchestration(name, handler);

for (const [name, perform] of Object.entries(activities)) {
  df.app.activity(name, {
    extraInputs,
    handler: async (input: unknown, context) => {
      const outcome = await perform(createAppContext(context), input as never).then(
        (result) => ({ result }),
        (error: unknown) => ({ failure: maskError(platform, error) }),
      );
      // The original error is left behind, since what is thrown here goes into the history.
      if ('failure' in outcome) throw new Error(outcome.failure);
      return outcome.result;
    },
  });
}

app.timer('watchdog', {
  schedule: WATCHDOG_SCHEDULE,
  extraInputs,
  handler: (_timer, context) => runWatchdog(createAppContext(context)),
});

const routesByFunction = Map.groupBy(
  Object.entries<Endpoint>(endpoints),
  ([name, { servedBy }]) => servedBy ?? name,
);

for (const [functionName, served] of routesByFunction) {
  const route: Endpoint = endpoints[functionName as RouteName];
  app.http(functionName, {
    methods: served.map(([, { method }]) => method),
    route: route.path,
    authLevel: AUTH_LEVELS[route.key],
    extraInputs,
    handler: async (request, context) => {
      // Most instances are started for an orchestration, and never need the API's schemas.
      const { serve } = await import('./http/serve');
      const [name = functionName] = served.find(([, { method }]) => method === request.method) ?? [];
      return serve(createAppContext(context), name as RouteName, request);
    },
  });
}
