/** What the parts of a kernel share. */
import type { Status } from '../../controller/api.js';
import type { Builder } from '../../kernel/builder.js';
import {
  at,
  binary,
  builtin,
  constantOf,
  entriesOf,
  flag,
  int,
  mul,
  sub,
  type Value,
} from '../../kernel/expressions.js';
import type { Expression, Reference } from '../../kernel/syntax.js';
import type { Problem } from '../../model/problem.js';

export type Call = (...values: Value[]) => Expression;

/** A limit about the steady state. A side that is unbounded is missing. */
export interface Bounds {
  lower?: Expression;
  upper?: Expression;
  /** For a range: the steady value that `lower` and `upper` count from. */
  steady?: Expression;
  /** For a norm: the steady values of its rows. `upper` is then the radius. */
  centre: Expression[];
  /** How far the steady state is from the nearest side. */
  room(): Expression;
}

/** What the frame offers to a method. */
export interface Frame {
  k: Builder;
  problem: Problem;
  /** One for each of `problem.limits`. */
  bounds: Bounds[];
  /** limit(du, u): sets u from its error du, clamps both, and gives the flag. */
  limit: Call;
  /** 1/√x, never above the true value by more than rounding. */
  inverseRoot: Call;
  /** The member that `depth` returns. It is 0 until the method sets it. */
  depth: Reference;
  /** With a preview: whether one is running, and what it asks of stage k: the errors of the next state and the input, and the input's change. */
  preview?: {
    running: Expression;
    /** What foreseen disturbances add to the next z of stage k. */
    push?(stage: Expression): Expression[];
    errors(stage: Expression): Record<'state' | 'input' | 'change', Expression[]>;
  };
  /** With a bumpless start: blend(du) mixes in the given input, and gives the flag. */
  blend?: Call;
}

/** What a method gives back. */
export interface MethodCode {
  /** True if the guarantee needs the steady state off the limits, not merely within them. */
  strict?: boolean;
  /** Writes the statements that reset the method's state. */
  init(): void;
  /** Writes what must follow a change of `bounds`. `rooms` holds their `room` by place, where it has been computed. */
  retarget?(rooms: Map<number, Expression>): void;
  /** Writes what must follow a call that moves the aim, as against a drift of the estimated disturbance. */
  moved?(): void;
  /** Writes the statements that turn the error z into the input u, and raise flags. */
  control(z: Reference, u: Reference, status: Reference): void;
}

/** Sums of squares below this are underflow, and above HUGE they are about to overflow. */
export const TINY = { float32: 1e-30, float64: 1e-290 };
export const HUGE = 1e36;

/** Sets every entry of a scalar or an array of up to two dimensions to zero. */
export function clear(k: Builder, array: Reference): void {
  const left = array.variable.shape.slice(array.indices.length);
  if (left.length === 0) k.set(array, 0, 'alone');
  else if (left[0] <= 2) entriesOf(array).forEach((entry) => clear(k, entry));
  else k.repeat(left.length > 1 ? 'k' : 'i', left[0], (i) => clear(k, at(array, i)));
}

/** A signal's name as the start of a C name, which must go on with a suffix. */
export const identifier = (name: string): string =>
  name
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '_')
    .replace(/^[_0-9]+|_$/g, '')
    .slice(0, 32) || 'signal';

export const isRaised = (status: Expression, name: keyof typeof Status): Expression =>
  binary(binary(status, '&', flag(name)), '!=', flag('OK'));

/** Conditions of which one holds if the value is outside its sides. A range about zero needs only one, on the bits. */
export function outside(
  k: Builder,
  value: Expression,
  lower?: Expression,
  upper?: Expression,
): Expression[] {
  const [low, high] = [lower && constantOf(lower), upper && constantOf(upper)];
  if (low !== undefined && high !== undefined && Math.abs(low + high) < 1e-9 * high)
    return [k.exceeds(value, high)];
  return [lower && k.compare(value, '<', lower), upper && k.compare(value, '>', upper)].filter(
    (condition) => condition !== undefined,
  );
}

export function inverseRootRoutine(k: Builder): Call {
  const single = k.precision === 'float32';
  return k.routine(
    {
      name: 'inverse_root',
      purpose:
        "1 / sqrt(x) without libm: halve the exponent, then take Newton's steps, which approach from below.",
      stateful: false,
      returns: 'real',
      parameters: [{ name: 'x' }],
    },
    (x) => {
      // One and a half times the exponent's bias, in place.
      const bias = int(single ? 0x5f400000 : 0x5fe80000);
      const root = k.variable(
        'root',
        builtin('from_bits', binary(bias, '-', binary(builtin('magnitude', x), '>>', int(1)))),
      );
      const half = k.constant('half_x', mul(0.5, x));
      for (let turn = 0; turn < (single ? 3 : 5); turn++)
        k.set(root, mul(root, sub(1.5, mul(mul(half, root), root))));
      k.return(root);
    },
  );
}
