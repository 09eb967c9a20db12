import { randomUUID } from 'node:crypto';
import { unsupported } from '../errors';
import type { Log } from '../log';
import { runBundle, type BundleOptions } from './bundle';
import type { Binding, CoreLog, FunctionMetadata, ProgrammingModel, TypedData } from './core-api';

const TRIGGER_TYPES = ['httpTrigger', 'timerTrigger', 'orchestrationTrigger', 'activityTrigger'] as const;
const BINDING_TYPES: string[] = [...TRIGGER_TYPES, 'durableClient', 'http'];

export interface AppFunction {
  name: string;
  trigger: Binding;
  metadata: FunctionMetadata;
  callback: unknown;
}

/** Emulates the Node worker: loads the app, and invokes its functions through its own `@azure/functions`. */
export class Worker {
  readonly executionCounts = new Map<string, number>();
  private readonly functions = new Map<string, AppFunction>();
  private model?: ProgrammingModel;
  private isLoaded = false;

  constructor(
    private readonly durableClientBinding: string,
    private readonly log: Log,
  ) {}

  async load(bundlePath: string, options: Pick<BundleOptions, 'env' | 'globals' | 'modules'>): Promise<void> {
    const core = {
      setProgrammingModel: (model: ProgrammingModel) => (this.model = model),
      getProgrammingModel: () => this.model,
      registerFunction: (metadata: FunctionMetadata, callback: unknown) => this.register(metadata, callback),
      registerHook: (name: string) => {
        throw new Error(unsupported(`hooks, and the app registers one for ${name}`));
      },
      log: this.coreLog(),
    };
    runBundle(bundlePath, { ...options, core, log: this.log });
    this.isLoaded = true;
    if (!this.model) {
      throw new Error(`${bundlePath} registers no functions. It must have @azure/functions 4 inside it.`);
    }
    const capabilities = await this.model.getCapabilities({});
    if (capabilities.HttpUri) throw new Error(unsupported('HTTP streams'));
  }

  listFunctions(triggerType: (typeof TRIGGER_TYPES)[number]): AppFunction[] {
    return [...this.functions.values()].filter(({ trigger }) => trigger.type === triggerType);
  }

  async invoke(
    name: string,
    triggerData: TypedData,
    triggerMetadata?: Record<string, TypedData>,
  ): Promise<TypedData | undefined> {
    const appFunction = this.functions.get(name.toLowerCase());
    if (!appFunction || !this.model) throw new Error(`The function '${name}' doesn't exist.`);
    const { metadata, trigger, callback } = appFunction;
    this.executionCounts.set(name, (this.executionCounts.get(name) ?? 0) + 1);
    const inputData = Object.entries(metadata.bindings)
      .filter(([, binding]) => binding.direction === 'in')
      .map(([bindingName, binding]) => ({
        name: bindingName,
        data: binding === trigger ? triggerData : { string: this.durableClientBinding },
      }));
    const invocationId = randomUUID();
    const request = { invocationId, inputData, triggerMetadata };
    const invocation = this.model.getInvocationModel({
      invocationId,
      metadata,
      request,
      log: this.coreLog(name),
    });
    const { context, inputs } = await invocation.getArguments();
    const result = await invocation.invokeFunction(context, inputs, callback);
    return (await invocation.getResponse(context, result)).returnValue ?? undefined;
  }

  private register(metadata: FunctionMetadata, callback: unknown): { dispose(): void } {
    const { name } = metadata;
    const key = name.toLowerCase();
    const refuse = (why: string): Error => new Error(`Function '${name}': ${why}`);
    if (this.isLoaded) throw refuse('A function can be registered only while the app starts.');
    if (this.functions.has(key)) throw refuse('Another function has that name, in some letter case.');
    if (!/^(?!host$)[a-z][\w-]{0,127}$/.test(key)) {
      throw refuse("A name is a letter, then up to 127 letters, digits, _ or -, and is not 'host'.");
    }
    if (metadata.retryOptions) throw refuse(unsupported('retry policies'));
    const bindings = Object.values(metadata.bindings);
    const foreign = bindings.find(({ type }) => !BINDING_TYPES.includes(type));
    const trigger = bindings.find(({ type }) => type.endsWith('Trigger'));
    if (foreign || !trigger) throw refuse(unsupported(`the binding ${foreign?.type}`));
    this.functions.set(key, { name, trigger, metadata, callback });
    return { dispose: () => this.functions.delete(key) };
  }

  private coreLog(functionName?: string): CoreLog {
    return (level, _category, message) => this.log({ level, functionName, message });
  }
}
