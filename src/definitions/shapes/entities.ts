import * as z from 'zod';
import type { Json } from '../../model/json';
import { getPropertiesType, type Entity } from '../entity';
import { member } from '../objects';
import { ACTIVITY_SHAPES } from './activities';
import { unwrapOptional, getFields, fullShape, unchecked, text, userMap } from './fields';
import { credential, envelope, SERVICE_TYPES, findServiceType } from './linked-services';
import * as storage from './storage';
import * as synapse from './synapse';
import * as v1 from './v1';
import * as v2 from './v2';

const factory = z.object({ globalParameters: userMap.optional() });

/** The shape of an entity's `properties`, where it is of a type that sparkslice reads. */
export function getShape(entity: Entity): z.ZodType | undefined {
  const type = getPropertiesType(entity);
  switch (entity.kind) {
    case 'pipeline':
      return entity.dialect === 'v1' ? v1.pipeline : v2.pipeline;
    case 'dataset':
      return v1.dataset;
    case 'trigger':
      return (
        Object.entries(v2.TRIGGER_SHAPES).find(([name]) => name.toLowerCase() === type)?.[1] ??
        v2.scheduleTrigger
      );
    case 'credential':
      return envelope.extend({ typeProperties: credential });
    case 'factory':
      return factory;
    case 'linked service': {
      const shape = findServiceType(type)?.shape;
      return (
        shape &&
        (isFlatService(entity) ? envelope.extend(shape.shape) : envelope.extend({ typeProperties: shape }))
      );
    }
    case 'Spark job definition':
      return synapse.jobDefinition;
    case 'notebook':
      return synapse.notebook;
    case 'Spark configuration':
      return synapse.sparkConfiguration;
    case 'Spark pool':
      return synapse.sparkPool;
    case 'v2 dataset':
    case 'other':
      return undefined;
  }
}

/** Definitions from 2014 have no `typeProperties`: the settings are next to `type`. */
export function isFlatService(entity: Entity): boolean {
  const properties = member(entity.value, 'properties');
  const hasSetting = ['connectionString', 'clusterUri', 'clusterSize'].some((key) => member(properties, key));
  return member(properties, 'typeProperties') === undefined && hasSetting;
}

const typed = (shape: z.ZodObject, type: string): z.ZodType => shape.extend({ type: z.literal(type) });

/** Lazy, since loops and branches hold activities. Of a type that sparkslice does not run, only the outline is known. */
const anyActivity: z.ZodType = z.lazy(() => {
  const otherType = z.string().regex(new RegExp(`^(?!(${Object.keys(ACTIVITY_SHAPES).join('|')})$)`));
  const shapes = Object.entries(ACTIVITY_SHAPES).map(([type, shape]) => typed(shape, type));
  return z.union([...shapes, v2.activityNode.extend({ type: otherType })].map(completeShape));
});

/** The complete shape, including the parts that are read separately. */
function completeShape(schema: z.core.$ZodType): z.ZodType {
  const shape = fullShape(schema);
  let result = shape as z.ZodType;
  if (shape === v2.activityNode) {
    result = anyActivity;
  } else if (shape instanceof z.ZodObject) {
    result = z.looseObject(
      Object.fromEntries(getFields(shape).map(([key, child]) => [key, completeShape(child)])),
    );
  } else if (shape instanceof z.ZodArray) {
    result = z.array(completeShape(shape.element));
  }
  return unwrapOptional(schema) === schema ? result : result.optional();
}

/** The JSON Schema for editors. It describes the canonical spelling; the reader accepts more. */
export function definitionJsonSchema(): Json {
  const kinds = [
    v1.pipeline.extend({ activities: z.array(v1.activity) }),
    v2.pipeline.extend({ activities: z.array(v2.activityNode) }),
    v1.dataset.extend({ availability: v1.availability }),
    // Or a v1 dataset with a wrong availability would pass as a v2 one.
    storage.dataset.extend({ availability: z.never().optional() }),
    ...Object.entries(v2.TRIGGER_SHAPES).map(([type, shape]) => typed(shape, type)),
    ...Object.entries(SERVICE_TYPES).map(([type, { shape }]) =>
      typed(envelope.extend({ typeProperties: shape }), type),
    ),
    typed(envelope.extend({ typeProperties: credential }), 'ManagedIdentity'),
    typed(envelope.extend({ typeProperties: credential }), 'ServicePrincipal'),
    z.object({ globalParameters: userMap }),
    // Each needs a key of its own, or it would match any definition.
    synapse.jobDefinition.extend({ jobProperties: synapse.jobProperties }),
    synapse.notebook.extend({ cells: z.union([z.array(z.unknown()), z.string()]) }),
    z.object({ configs: userMap }),
    synapse.sparkPool.extend({ nodeSize: text() }),
    z.object({ maxConcurrentJobs: synapse.sparkPool.shape.maxConcurrentJobs.unwrap() }),
  ];
  const definition = z
    .looseObject({ $schema: unchecked, name: text(), properties: z.union(kinds.map(completeShape)) })
    .meta({ title: 'A sparkslice definition' });
  return z.toJSONSchema(definition, { io: 'input', target: 'draft-7' }) as Json;
}
