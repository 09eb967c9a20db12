/** What a storage activity would work on, with placeholders for what is unknown. */
import { findReferences } from '../expressions';
import { sameName } from '../model/names';
import type { StorageActivity } from '../model/pipeline';
import type { DatasetUse } from '../model/storage-activity';
import type { Template } from '../model/template';
import { resolvePolicy } from './computed-settings';
import type { PlannedActivity } from './plan-entries';
import type { PlanExpressions } from './plan-expressions';
import { replacePieces, toPlaceholder } from './plan-placeholders';
import { withKnownPolicy } from './plan-requests';
import { checkStorageCall, evaluateDataset, showRequest } from './storage/resolve';

const PARAMETER_COPY = /^\s*dataset\(\)\??\.\w+\s*$/i;

function fillDataset(use: DatasetUse, expressions: PlanExpressions): DatasetUse {
  const unknown = Object.keys(use.parameters).filter((name) =>
    expressions.findUnknown(use.parameters[name]!),
  );
  // A placeholder can be copied, but nothing can be computed from it.
  const fillPiece = (piece: string): string => {
    const readsUnknown = findReferences({ kind: 'at', source: `@${piece.trim()}` }).some(
      ({ scope, name }) => scope === 'dataset' && unknown.some((each) => sameName(each, name ?? each)),
    );
    return readsUnknown && !PARAMETER_COPY.test(piece)
      ? `'${expressions.placeholders.toToken(toPlaceholder(piece, undefined))}'`
      : piece;
  };
  const fillAll = (templates: Record<string, Template>): Record<string, Template> =>
    Object.fromEntries(
      Object.entries(expressions.fillAll(templates)).map(([name, each]) => [
        name,
        each.kind === 'at' ? { ...each, source: replacePieces(each.source, fillPiece) } : each,
      ]),
    );
  return {
    ...use,
    parameters: expressions.fillAll(use.parameters),
    storage: { ...use.storage, parameters: fillAll(use.storage.parameters ?? {}) },
    settings: fillAll(use.settings),
  };
}

export function planStorageCall(
  activity: StorageActivity,
  expressions: PlanExpressions,
): Pick<PlannedActivity, 'request'> {
  const { scope } = expressions;
  resolvePolicy(withKnownPolicy(activity.policy, expressions), scope.actual);
  const source = evaluateDataset(fillDataset(activity.dataset, expressions), scope);
  const sink =
    activity.kind === 'copy' ? evaluateDataset(fillDataset(activity.sink, expressions), scope) : undefined;
  if (expressions.unknowns.size === 0) checkStorageCall(activity, scope, source, sink);
  return { request: showRequest(activity, source, sink) };
}
