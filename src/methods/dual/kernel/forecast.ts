/** The limits one sample on, under the input that is really returned. Depth and LIMIT rest on this, not on the plan. */
import {
  anyOf,
  constantOf,
  dot,
  flag,
  int,
  mul,
  square,
  sum,
} from '../../../kernel/expressions.js';
import { is } from '../../../kernel/integers.js';
import type { Expression, Reference } from '../../../kernel/syntax.js';
import type { StageLimit } from '../../../model/stage-rows.js';
import { outside, type Frame } from '../../frame/context.js';
import { labelOf } from './names.js';
import { KEPT, openLimits } from '../guard.js';

/** What follows a forecast. `far` is the square of how far out the first limit that breaks will be, in its sizes. */
export interface Watch {
  kept(): void;
  broken(far: Expression): void;
}

interface Coming {
  /** Of which one holds if the limit will be broken. */
  tests: Expression[];
  /** The square of its distance from the steady value, or for a norm from zero, in its sizes. */
  far: Expression;
}

function comingOf(
  { k, problem, bounds }: Frame,
  { limit, index, rows, factor }: StageLimit,
  point: Expression[],
): Coming {
  const { lower, upper, centre, steady } = bounds[index];
  // The bounds of a rate are for a prediction step.
  const stretch = limit.kind === 'rate' ? problem.stepTime / problem.sampleTime : 1;
  const parts = rows.map((row, j) =>
    sum(mul(stretch, dot([...row.now, ...row.input, ...row.next], point)), centre[j] ?? 0),
  );
  const [name, size] = [`coming_${labelOf(limit.name)}`, limit.size * factor];
  const slack = KEPT * size;
  if (limit.kind === 'norm') {
    const vector = k.constants(name, parts);
    const squared = k.constant(name, dot(vector, vector));
    return {
      tests: [k.compare(squared, '>', square(sum(upper!, slack)))],
      far: mul(1 / size ** 2, squared),
    };
  }
  const value = k.constant(name, parts[0]);
  // A fixed range about zero takes one test, on the value itself and not on its error.
  const even = steady && !problem.adjustable && limit.min === -limit.max && factor === 1;
  const plain = steady?.kind === 'reference' || (steady && constantOf(steady) !== undefined);
  return {
    tests:
      even && plain
        ? [k.exceeds(sum(value, steady), limit.max + slack)]
        : outside(k, value, lower && sum(lower, -slack), upper && sum(upper, slack)),
    far: square(mul(1 / size, value)),
  };
}

/** `point` is z, du and the next z. */
export function checkForecast(
  frame: Frame,
  point: Expression[],
  status: Reference,
  watch?: Watch,
): void {
  const { k, problem, depth } = frame;
  const open = openLimits(problem);
  if (open.length > 0) k.comment('The limits that the clamp does not enforce, one sample on.');
  const coming = open.map((limit) => comingOf(frame, limit, point));
  const kept = (): void => {
    k.when(is(depth, '==', 0), () => k.set(depth, 1));
    watch?.kept();
  };
  const broken = (): void => {
    k.set(depth, 0);
    k.raise(status, flag('LIMIT'));
  };
  if (open.length === 0) return kept();
  if (!watch) return k.when(anyOf(coming.flatMap(({ tests }) => tests)), broken, kept);
  const far = k.variable('far', 0);
  const breaks = k.variable('breaks', int(1));
  const first = ([one, ...others]: Coming[]): void =>
    k.when(
      anyOf(one.tests),
      () => k.set(far, one.far),
      () => (others.length > 0 ? first(others) : k.set(breaks, 0)),
    );
  first(coming);
  k.when(
    breaks,
    () => {
      broken();
      watch.broken(far);
    },
    kept,
  );
}
