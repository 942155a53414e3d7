/**
 * The test of growth. It compares the measured error only with its own past, so model error cannot
 * blind it. A strike is a doubling of the error's record. A kick makes one, and a load makes several
 * but only while the loop settles. A plant that coasts while it is braked doubles its distance many
 * times, but not its speed, so the speeds of a chain of integrators must set records too.
 */
import * as M from '../../math/matrix.js';
import type { Matrix, Vector } from '../../math/matrix.js';
import { decayTime } from '../../math/riccati.js';
import { settlingOf } from '../dynamics.js';
import type { Model } from '../model.js';
import { ABSURD } from '../sizes.js';
import { annihilator, distanceFromOne, type Eigenvalue } from './unstable-modes.js';

/** Sizes are sums of squares, so these factors are squares too. */
export const GROWTH = {
  /** A strike: the error doubles, and each speed is a fifth above its last record. */
  error: 4,
  speed: 1.44,
  /** Errors up to twice as far as the setpoint has moved are put down to that. */
  moved: 4,
  /** Strikes that must lie a settling time apart, unless there are `many`. */
  spaced: 3,
  many: 10,
  /** Strikes that are enough at the brink. */
  atBrink: 3,
  /** The plant is back when its error is ordinary, and at most half that which raised LOST, plus the least size. */
  back: { share: 0.25, least: 1e-3 },
  /** Sizes are cut off here, short of overflow. */
  ceiling: 1e30,
};

export interface Growth {
  /** The error's size is Σ (weightᵢ·errorᵢ)². Up to 1 it is ordinary. */
  weights: Vector;
  /** Rows on the weighted error, for its speed, its acceleration and so on. Up to 1 each is ordinary. */
  speeds: Matrix[];
  /** Samples from one look at the error to the next. */
  interval: number;
  /** The strikes that raise LOST, and the looks that a settling time takes. */
  strikes: number;
  patience: number;
  /** The size at which measurements are about to be rejected, and nothing more will be seen. */
  brink: number;
}

const LONGEST_CHAIN = 5;

const isFast = (mode: Eigenvalue, settling: number): boolean =>
  distanceFromOne(mode) * settling > 0.25;

/** As few of the rows as span them all, the largest first. Choosing keeps them sparse. */
function spanning(rows: Matrix): Matrix {
  const chosen: Matrix = [];
  const floor = 1e-6 * M.maxAbs(rows);
  for (let left = rows; M.maxAbs(left) > floor;) {
    const lengths = left.map(M.norm);
    const best = lengths.indexOf(Math.max(...lengths));
    const axis = M.times(left[best], 1 / lengths[best]);
    chosen.push(rows[best].map((v) => (Math.abs(v) < floor ? 0 : v)));
    left = left.map((row) => M.minus(row, M.times(axis, M.dot(row, axis))));
  }
  return chosen;
}

/** The successive differences of the modes that are slow beside the loop. A is in natural units. */
function speedsOf(A: Matrix, settling: number): Matrix[] {
  const modes = M.eigenvalues(A);
  const fast = modes.filter((mode) => isFast(mode, settling));
  const change = M.scale(M.subtract(A, M.identity(A.length)), settling);
  const speeds: Matrix[] = [];
  let rows = annihilator(A, fast, distanceFromOne);
  while (speeds.length + 1 < Math.min(LONGEST_CHAIN, modes.length - fast.length)) {
    const before = M.maxAbs(rows);
    rows = M.multiply(change, rows);
    if (!(M.maxAbs(rows) > 1e-3 * before)) break;
    speeds.push(spanning(M.scale(rows, 1 / M.maxAbs(rows))));
  }
  return speeds;
}

export function growthOf(model: Model): Growth {
  const { plant, scale, limits, observer, sampleTime } = model;
  const range = (j: number): number | undefined =>
    limits.find(
      ({ kind, rows }) =>
        (kind === 'input' || kind === 'norm') && rows.some(({ input }) => input[j]),
    )?.size;
  // A load that the inputs can hold leaves an offset of up to the error that saturates them.
  const saturating = M.largest(scale.input.map((size, j) => (range(j) ?? 0) / size));
  const ordinary = 2 * M.clip(saturating, 1, 30);

  const settling = settlingOf(model);
  const coasting = decayTime(plant.A);
  const reversals = limits.map(({ kind, index, min, max }) =>
    kind === 'rate' ? (2 * (range(index) ?? 0)) / (Math.min(max, -min) * sampleTime) : 0,
  );
  // While the inputs are saturated, a mode that `speeds` does not watch dies out at its own pace.
  const lags = M.eigenvalues(plant.A)
    .filter((mode) => isFast(mode, settling))
    .map(({ re, im }) => 1 - Math.hypot(re, im))
    .map((decay) => (decay > 1e-9 ? 1 / decay : 0));
  const slowest = Math.max(
    ...lags,
    settling,
    observer?.decaySamples ?? 0,
    Number.isFinite(coasting) ? coasting : 0,
    ...reversals,
  );
  const A = M.rescale(plant.A, M.reciprocals(scale.state), scale.state);
  const speeds = Number.isFinite(coasting) ? [] : speedsOf(A, settling);
  const interval = settling < 32 ? 4 : 8;
  return {
    weights: scale.state.map((size) => 1 / (ordinary * size)),
    speeds,
    interval,
    // An estimate lags behind a runaway.
    brink: (((observer ? 0.01 : 0.1) * ABSURD) / ordinary) ** 2,
    strikes: 4 + Math.max(0, speeds.length - 1),
    patience: Math.min(2 ** 30, Math.ceil(slowest / interval)),
  };
}
