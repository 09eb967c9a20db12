/** Data Factory's storage activities work on a hundred kinds of store. This tells, from the JSON alone, which uses run here. */
import type { Json } from '../../model/json';
import type { DatasetUse } from '../../model/storage-activity';
import { type Entity, getPropertiesType } from '../entity';
import type { EntityIndex } from '../entity-index';
import { foldCase, getList, getText, getType, isEmpty, member } from '../objects';
import { getServiceKind, getWrittenType } from '../services/references';
import { unwrapValue } from '../shapes/read';

export const SUPPORTED_USES =
  'In Blob storage and ADLS Gen2 it copies Binary datasets as they are, and reads uncompressed JSON and delimited text.';

const OLDER_TYPES = ['azureblob', 'azureblobfsfile'];
const FILE_TYPES = [
  'binary',
  'json',
  'delimitedtext',
  'parquet',
  'avro',
  'orc',
  'xml',
  'excel',
  ...OLDER_TYPES,
];
const FORMATS = new Map<string, DatasetUse['format']>([
  ['json', 'json'],
  ['jsonformat', 'json'],
  ['delimitedtext', 'delimitedText'],
  ['textformat', 'delimitedText'],
]);
const BLOB_TYPE = /^(azureblob(storage|fs)(location|readsettings|writesettings))?$/;
const LOOKUP_SOURCE = /^((json|delimitedtext|blob|azureblobfs)source)?$/;

export function isOlderDataset(dataset: Entity): boolean {
  return OLDER_TYPES.includes(getPropertiesType(dataset));
}

export function getFormat(dataset: Entity): DatasetUse['format'] {
  const older = getType(member(dataset.value, 'properties', 'typeProperties', 'format'));
  return FORMATS.get(isOlderDataset(dataset) ? older : getPropertiesType(dataset)) ?? 'binary';
}

export function getReferenceName(reference: Json | undefined): string | undefined {
  return getText(reference) || getText(reference, 'referenceName') || undefined;
}

function isCompressed({ value }: Entity): boolean {
  const settings = member(value, 'properties', 'typeProperties');
  const codec = member(settings, 'compression', 'type') ?? member(settings, 'compressionCodec');
  return !isEmpty(unwrapValue(codec)) && foldCase(getText(codec) ?? '') !== 'none';
}

/** One side of an activity: its dataset, and the activity's settings for it. */
class Side {
  readonly name: string | undefined;
  /** A name that leads nowhere says nothing of the store. `findStorageObstacle` reports it. */
  readonly dataset: Entity | undefined;
  private readonly service: Entity | undefined;

  constructor(
    index: EntityIndex,
    reference: Json | undefined,
    readonly settings: Json | undefined,
  ) {
    this.name = getReferenceName(reference);
    this.dataset = this.name === undefined ? undefined : index.find('v2 dataset', this.name);
    const service = getReferenceName(member(this.dataset?.value, 'properties', 'linkedServiceName'));
    this.service = service === undefined ? undefined : index.find('linked service', service);
  }

  get isInBlobStorage(): boolean {
    const { name, dataset, service, settings } = this;
    const location = member(dataset?.value, 'properties', 'typeProperties', 'location');
    return (
      name !== undefined &&
      [location, member(settings, 'storeSettings')].every((each) => BLOB_TYPE.test(getType(each))) &&
      (!dataset || FILE_TYPES.includes(getPropertiesType(dataset))) &&
      (!service || getServiceKind(service) === 'storage')
    );
  }

  get hasReadableRows(): boolean {
    return !this.dataset || (getFormat(this.dataset) !== 'binary' && !isCompressed(this.dataset));
  }

  isBinary(type: string): boolean {
    const { dataset, settings } = this;
    const isPlain = !dataset || (getPropertiesType(dataset) === 'binary' && !isCompressed(dataset));
    return this.isInBlobStorage && getType(settings) === type && isPlain;
  }

  /** Such as `dataset "Orders" (AzureSqlTable in AzureSqlDatabase)`. */
  describe(): string {
    const { name, dataset, service, settings } = this;
    const written = getText(settings, 'storeSettings', 'type') ?? getText(settings, 'type');
    if (name === undefined) return written ?? 'no dataset';
    const type = dataset
      ? `${isCompressed(dataset) ? 'compressed ' : ''}${getWrittenType(dataset)}`
      : written;
    const details = [type ?? [], service ? getWrittenType(service) : []].flat().join(' in ');
    return `dataset "${name}"${details && ` (${details})`}`;
  }
}

function describeCopy(activity: Json | undefined, index: EntityIndex): string | undefined {
  const settings = member(activity, 'typeProperties');
  const source = new Side(index, getList(activity, 'inputs')[0], member(settings, 'source'));
  const sink = new Side(index, getList(activity, 'outputs')[0], member(settings, 'sink'));
  const merges = foldCase(getText(sink.settings, 'storeSettings', 'copyBehavior') ?? '') === 'mergefiles';
  if (source.isBinary('binarysource') && sink.isBinary('binarysink') && !merges) return undefined;
  if (isEmpty(source.name ?? sink.name ?? source.settings ?? sink.settings)) return '';
  return ` from ${source.describe()} to ${sink.describe()}${merges ? ' with MergeFiles' : ''}`;
}

/**
 * For a storage activity that cannot run: the words that follow its type in a message, such as ` on dataset "Orders"`.
 * Undefined for one that can, and for an activity of any other type.
 */
export function describeUnsupportedUse(activity: Json | undefined, index: EntityIndex): string | undefined {
  const [type, settings] = [getType(activity), member(activity, 'typeProperties')];
  if (type === 'copy') return describeCopy(activity, index);
  if (!['getmetadata', 'lookup', 'validation', 'delete'].includes(type)) return undefined;
  const side = new Side(index, member(settings, 'dataset'), member(settings, 'source') ?? settings);
  const fields = getList(settings, 'fieldList').map((each) => foldCase(getText(each) ?? ''));
  const readsRows = type === 'lookup' || fields.includes('structure') || fields.includes('columncount');
  const canRead = side.hasReadableRows && LOOKUP_SOURCE.test(getType(side.settings));
  return side.isInBlobStorage && (canRead || !readsRows) ? undefined : ` on ${side.describe()}`;
}
