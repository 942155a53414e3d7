/** What a config may set for `active-set`, and what a certificate stores. */
import { z } from 'zod';
import { LARGEST_BUDGET, LARGEST_CAPACITY, LARGEST_TOLERANCE } from './plan.js';
import * as M from '../../math/matrix.js';
import { maybe, wordOrWhole } from '../../config/values.js';
import { GUARD_SETTINGS } from '../dual/guard.js';

export const ACTIVE_SET_KEYS = {
  budget: maybe(
    wordOrWhole(['least', 'exact'], 1, LARGEST_BUDGET),
    'Work a sample: "least", "exact", or Cortex-M4F instructions. Default: exact if that fits a tenth of the sample time.',
  ),
};

type Given = z.output<z.ZodObject<typeof ACTIVE_SET_KEYS>>;

declare module '../../config/config.js' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type
  interface MethodKeys extends Given {}
}

export const ACTIVE_SET_SETTINGS = z.object({
  budget: z.int().min(1),
  work: z.int().min(0).max(LARGEST_BUDGET),
  capacity: z.int().min(0).max(LARGEST_CAPACITY),
  start: z.enum(['cold', 'warm', 'shifted']),
  batch: z.enum(['none', 'arc', 'held arc', 'stage']),
  tolerance: z.number().positive().max(LARGEST_TOLERANCE),
  softness: z.number().positive(),
  polish: z.boolean().optional(),
  ...GUARD_SETTINGS,
});

export const usableTolerance = (asked: number): number => M.clip(asked, 1e-9, LARGEST_TOLERANCE);

/** A budget that is asked for is a word or an upper limit, and the setting is what the step then takes. */
export function honours(key: string, asked: unknown, setting: unknown): boolean {
  if (key === 'budget') return typeof asked === 'string' || Number(setting) <= Number(asked);
  return setting === (key === 'tolerance' ? usableTolerance(Number(asked)) : asked);
}
