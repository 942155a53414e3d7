/** The two sums of squares that the safeguard weighs. */
import * as M from '../../../math/matrix.js';
import { at, dot, entriesOf, square, sub, sum } from '../../../kernel/expressions.js';
import type { Expression, Reference } from '../../../kernel/syntax.js';
import type { Problem } from '../../../model/problem.js';
import type { Call, Frame } from '../../frame/context.js';
import type { DualModel } from '../model.js';

export interface Costs {
  /** storage(z) is p(z). */
  storage: Call;
  /** The same for a note alone, which keeps no code alive. */
  inline(z: Reference): Expression;
  /** price(du, lqr) is |e|². */
  price: Call;
}

/** The kernel holds costs times the square of this, which brings them near 1. */
export const rootScaleOf = ({ scale }: Problem): number => 1 / M.powerOfTwo(scale.level);

export function costRoutines({ k, problem }: Frame, model: DualModel): Costs {
  const [size, m] = [model.storage.P.length, model.storage.S.length];
  const rootOf = (weight: M.Matrix): M.Matrix =>
    M.scale(M.cholesky(weight) ?? M.squareRoot(weight), rootScaleOf(problem));
  const storage = k.routine(
    {
      name: 'storage',
      use: size > 2 ? 'shared' : undefined,
      purpose: "p(z) = z'Pz, the LQR's cost to go, as a sum of squares.",
      stateful: false,
      returns: 'real',
      parameters: [{ name: 'z', length: size }],
    },
    (z) => {
      const parts = k.constants(
        'part',
        rootOf(model.storage.P).map((row) => dot(row, entriesOf(z))),
      );
      k.return(dot(parts, parts));
    },
  );
  const price = k.routine(
    {
      name: 'price',
      use: m > 1 ? 'shared' : undefined,
      purpose: "|e|^2 = (du - lqr)'S(du - lqr): what an input costs beyond the LQR's.",
      stateful: false,
      returns: 'real',
      parameters: ['du', 'lqr'].map((name) => ({ name, length: m, macro: 'NU' })),
    },
    (du, lqr) => {
      const gaps = k.constants(
        'gap',
        entriesOf(du).map((value, i) => sub(value, at(lqr, i))),
      );
      const e = k.constants(
        'e',
        rootOf(model.storage.S).map((row) => dot(row, gaps)),
      );
      k.return(dot(e, e));
    },
  );

  return {
    storage,
    inline: (z) => sum(...rootOf(model.storage.P).map((row) => square(dot(row, entriesOf(z))))),
    price,
  };
}
