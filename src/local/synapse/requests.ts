import * as z from 'zod';
import { json, type SimulatedReply } from '../simulator/http';

const texts = z.array(z.string()).optional();
const textMap = z.record(z.string(), z.string()).optional();
const count = z.int().positive().optional();

const sessionShape = z.object({
  name: z.string().optional(),
  tags: textMap,
  conf: textMap,
  jars: texts,
  pyFiles: texts,
  files: texts,
  archives: texts,
  driverMemory: z.string().optional(),
  driverCores: count,
  executorMemory: z.string().optional(),
  executorCores: count,
  numExecutors: count,
});

export const batchShape = sessionShape.extend({
  name: z.string().min(1),
  file: z.string().min(1),
  className: z.string().optional(),
  args: texts,
  artifactId: z.string().optional(),
});

export const notebookShape = z.object({
  notebook: z.string().min(1),
  sparkPool: z.string().min(1).optional(),
  sessionOptions: sessionShape.optional(),
  parameters: z
    .record(z.string(), z.object({ type: z.string().optional(), value: z.unknown().optional() }))
    .optional(),
});

export type BatchBody = z.infer<typeof batchShape>;
export type NotebookBody = z.infer<typeof notebookShape>;

export function refuse(status: number, code: string, message: string): SimulatedReply {
  return json(status, { error: { code, message } });
}

export function refuseBody({ issues: [issue] }: z.ZodError): SimulatedReply {
  return refuse(400, 'BadRequest', `${issue?.path.join('.') || 'The body'} is not valid. ${issue?.message}`);
}

export function refuseMethod(method: string): SimulatedReply {
  return refuse(405, 'MethodNotAllowed', `This path does not take ${method}.`);
}
