import type { z } from 'zod';
import { callerOf } from '../kernel/calls.js';
import { compileToWasm } from '../kernel/wasm.js';
import { effortOf } from '../kernel/work.js';
import type { Problem } from '../model/problem.js';
import type { Progress, Subject, Trials, Verdict } from '../simulate/trials.js';
import type { Config } from '../config/config.js';
import type { Kernel } from '../kernel/syntax.js';
import type { Pace } from '../controller/cores.js';
import { PROMISED } from '../simulate/quality.js';

/** What every plan has. */
export interface SomePlan {
  method: string;
  settings: object;
}

export interface Search {
  config: Config;
  problem: Problem;
  /** What the controller will run on. */
  pace: Pace;
  trials: Trials;
  progress: Progress;
}

/** A plan, and how its kernel did in the precision that will be flashed. */
export interface Candidate<P extends SomePlan = SomePlan> {
  plan: P;
  /** Its longest step in Cortex-M4F instructions, estimated. */
  effort: number;
  verdict: Verdict;
  /** What was judged. */
  controller: Subject;
  /** How its work was chosen, in words. */
  note?: string;
  /** What the search found that a user should know. */
  warnings?: string[];
}

export type Compiled = Subject & { effort: number };

export function compiled(kernel: Kernel): Compiled {
  return { call: callerOf(compileToWasm(kernel).functions), effort: effortOf(kernel) };
}

export function tryPlan<P extends SomePlan>(
  { trials }: Search,
  plan: P,
  extent: Parameters<Trials['judge']>[1],
  controller: Compiled,
): Candidate<P> {
  return { plan, controller, effort: controller.effort, verdict: trials.judge(controller, extent) };
}

export const passes = ({ verdict }: Candidate): boolean => verdict.badness <= 1;

/** Within the promised 1%, whatever the search has settled for. */
export const keepsUp = ({ verdict }: Candidate): boolean =>
  verdict.costRatio <= 1 + PROMISED && verdict.violation <= PROMISED;

/** The keys of a method that the config sets. */
export function givenOf<Keys extends z.ZodRawShape>(
  { controller }: Config,
  keys: Keys,
): z.output<z.ZodObject<Keys>> {
  const values: Record<string, unknown> = { ...controller };
  const set = Object.keys(keys).filter((key) => values[key] !== undefined);
  return Object.fromEntries(set.map((key) => [key, values[key]])) as z.output<z.ZodObject<Keys>>;
}
