import { Console } from 'node:console';
import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { Writable } from 'node:stream';
import * as vm from 'node:vm';
import type { Log, LogLevel } from '../log';

export type Environment = Record<string, string | undefined>;

export interface BundleOptions {
  /** What `require('@azure/functions-core')` gives. */
  core: object;
  env: Environment;
  globals: Record<string, unknown>;
  modules: Record<string, unknown>;
  log: Log;
}

type ModuleFactory = (...shadowed: unknown[]) => (...moduleArguments: unknown[]) => void;

const compiled = new Map<string, { stamp: string; factory: ModuleFactory }>();

/** The code runs in Node's main realm even under jest, so its `instanceof` agrees with Node's own modules. */
function compile(path: string, shadowedNames: string[]): ModuleFactory {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new Error(`${path} is missing. Build the app first (npm run build).`);
  const stamp = [stats.mtimeMs, stats.size, ...shadowedNames].join();
  const cached = compiled.get(path);
  if (cached?.stamp === stamp) return cached.factory;
  // In parentheses V8 compiles the wrapper at once, as Node does a module, and so reads the text once less.
  const source = `return (function (exports, require, module, __filename, __dirname) {\n${readFileSync(path, 'utf8')}\n})`;
  const factory = vm.compileFunction(source, shadowedNames, {
    filename: path,
    lineOffset: -1,
    importModuleDynamically: vm.constants?.USE_MAIN_CONTEXT_DEFAULT_LOADER,
  }) as ModuleFactory;
  compiled.set(path, { stamp, factory });
  return factory;
}

function overlay(target: object, overrides: Record<string, unknown>): object {
  return new Proxy(target, {
    get: (_, key): unknown => Reflect.get(Object.hasOwn(overrides, key) ? overrides : target, key),
    set: (_, key, value) => Reflect.set(Object.hasOwn(overrides, key) ? overrides : target, key, value),
  });
}

function consoleInto(log: Log): Console {
  const stream = (level: LogLevel): Writable =>
    new Writable({
      write(chunk: Buffer, _encoding, done): void {
        log({ level, message: chunk.toString().trimEnd() });
        done();
      },
    });
  return new Console(stream('information'), stream('error'));
}

/** Runs a fresh copy of a CommonJS bundle, which shares neither modules nor `process.env` with any other. */
export function runBundle(path: string, { core, env, globals, modules, log }: BundleOptions): void {
  const processView = overlay(process, { env });
  const shadowed: Record<string, unknown> = { process: processView, console: consoleInto(log), ...globals };
  shadowed.global = shadowed.globalThis = overlay(vm.runInThisContext('globalThis') as object, shadowed);

  const nodeRequire = createRequire(path);
  const bundleRequire = (name: string): unknown => {
    if (name === '@azure/functions-core') return core;
    if (Object.hasOwn(modules, name)) return modules[name];
    return name === 'process' || name === 'node:process' ? processView : nodeRequire(name);
  };
  const module = { exports: {} };
  const runModule = compile(path, Object.keys(shadowed))(...Object.values(shadowed));
  runModule.call(module.exports, module.exports, bundleRequire, module, path, dirname(path));
}
