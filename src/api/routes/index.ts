import * as z from 'zod';
import type { RouteName } from '../endpoints';
import { createOpenApiDocument } from '../openapi';
import { defineRoute, type Reply, type Route } from '../route';
import { activityRoutes } from './activities';
import { appRoutes } from './app';
import { callbackRoutes } from './callbacks';
import { definitionRoutes } from './definitions';
import { deployRoutes } from './deploy';
import { eventTriggerRoutes } from './event-triggers';
import { eventRoutes } from './events';
import { failureRoutes } from './failures';
import { fileRoutes } from './files';
import { graphRoutes } from './graphs';
import { historyRoutes } from './history';
import { iterationRoutes } from './iterations';
import { logRoutes } from './logs';
import { manualRunRoutes } from './manual-runs';
import { markRoutes } from './mark';
import { overviewRoutes } from './overview';
import { pauseRoutes } from './pause';
import { restartRoutes } from './restart';
import { runRoutes } from './runs';
import { sliceActionRoutes } from './slice-actions';
import { sliceRoutes } from './slices';

export const routes = {
  getOpenApi: defineRoute(
    'getOpenApi',
    { summary: 'This document', reply: z.looseObject({}) },
    (): Record<string, unknown> => createOpenApiDocument(routes),
  ),
  ...appRoutes,
  ...deployRoutes,
  ...definitionRoutes,
  ...fileRoutes,
  ...overviewRoutes,
  ...sliceRoutes,
  ...sliceActionRoutes,
  ...markRoutes,
  ...pauseRoutes,
  ...restartRoutes,
  ...manualRunRoutes,
  ...eventRoutes,
  ...eventTriggerRoutes,
  ...runRoutes,
  ...activityRoutes,
  ...iterationRoutes,
  ...graphRoutes,
  ...failureRoutes,
  ...historyRoutes,
  ...logRoutes,
  ...callbackRoutes,
} satisfies Record<RouteName, Route>;

export type ReplyOf<Name extends RouteName> = Reply<(typeof routes)[Name]>;
