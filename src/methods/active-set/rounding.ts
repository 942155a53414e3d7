/** The remedies against rounding, for the kernel and the dense reference alike. */
import { inputSizes } from '../../model/limits.js';
import type { Problem } from '../../model/problem.js';
import type { DualLimit, DualModel } from '../dual/model.js';
import { leakOf, sizeOf } from './plan.js';

/** The least correction of the plan, as a length of v, that can move an input by its size. A multiplier of 1 makes one of up to √peak. */
const unitCorrection = (problem: Problem, { stages }: DualModel): number =>
  Math.min(...inputSizes(problem).map((size, j) => size / Math.sqrt(stages[0].inverseS[j][j])));

/** Pulls of many times an input's size nearly cancel, and the factor's rounding grows with them. Beyond this many they can be polished. */
const STRAIN = 2;

export const strainOf = (problem: Problem, model: DualModel, limit: DualLimit): number =>
  (STRAIN * unitCorrection(problem, model)) / Math.sqrt(limit.peak);

/**
 * Where limits conflict, a multiplier is its row's breach over the leak, and float32 loses the
 * inputs beside it. So when one corrects the plan by more than `beyond` times √p(z), and than what
 * pulls on an input by `pull` sizes, all leaks grow by `step` and the plan starts again.
 * They shrink back once no correction is above `relief` of that.
 */
export const EASING = { beyond: 300, pull: 1000, step: 32, relief: 1 / 64 };

/** Weights and terminal sets fix the order in which limits give way, so their leaks stay. */
export const canEase = ({ limits }: DualModel): boolean =>
  limits.some(({ limit, softest }) => limit.kind !== 'input' && softest === Infinity);

export const eases = ({ precision }: Problem, model: DualModel): boolean =>
  precision === 'float32' && canEase(model);

/** The correction that a held row makes for each share of its size that it gives way by, before any easing. */
export function correctionOf(limit: DualLimit, softness: number): number {
  const leak = leakOf(limit, softness);
  return leak > 0 ? (sizeOf(limit) * Math.sqrt(limit.peak)) / leak : 0;
}

/** The correction that is borne whatever the error. */
export const bearable = (problem: Problem, model: DualModel): number =>
  EASING.pull * unitCorrection(problem, model);

/**
 * The states that a roll adds an increment to. Rounding a coefficient just off 1 errs the same way at
 * every stage, which over a long horizon outweighs all other rounding.
 */
export function creepingStates({ steps, regulator }: Problem): number[] {
  if (steps < 64) return [];
  return regulator.prediction.A.flatMap((row, i) =>
    row[i] !== 1 && Math.abs(row[i] - 1) < 0.1 ? [i] : [],
  );
}

/** The range of an input has no leak. If it gives way by this share, rounding has taken over, and going deeper would only add noise. */
export const UNSOUND = 0.05;
