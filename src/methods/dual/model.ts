/** The constants of a method that works on multipliers: what each multiplier does to its own stage and to the next state. */
import * as M from '../../math/matrix.js';
import type { Matrix, Vector } from '../../math/matrix.js';
import { closedLoop, type Gain, solveRiccati, type StageCost } from '../../math/riccati.js';
import { MOVED_EDGE } from '../../model/holding.js';
import type { Problem } from '../../model/problem.js';
import { regularise, stageGains } from '../../model/regulator.js';
import {
  advancesAStage,
  type StageLimit,
  plannedLimits,
  type StageRow,
} from '../../model/stage-rows.js';
import { softestOf } from './softness.js';

export interface DualStage {
  K: Matrix;
  inverseS: Matrix;
  /** A multiplier of 1 on row i lowers the next state by cross[i], and row j by coupling[i][j]. */
  cross: Matrix;
  coupling: Matrix;
  /** For each limit, d: the largest eigenvalue of its block of `coupling`; 0 if no input reaches it yet. */
  stiffness: Vector;
}

export interface DualLimit extends StageLimit {
  /** The places of its rows among all rows of a stage. */
  places: number[];
  /** Its largest stiffness along the horizon. */
  peak: number;
  /** With no multiplier at work, its rows stay within reach·√p(z) of their steady values. */
  reach: number;
  /** The most softness that it may have without a weight, and still outlast the limits that are to give way first. */
  softest: number;
}

export interface DualModel {
  limits: DualLimit[];
  rows: StageRow[];
  stages: DualStage[];
  /** The LQR at the sample time that the safeguard measures against, and its stage cost. */
  storage: Gain & { cost: StageCost };
  /** Whether the multipliers move one stage forward at each sample. */
  shifts: boolean;
  /** Limits that no input can move within the horizon. */
  unreachable: StageLimit[];
}

/** p(z) must see every state, or the safeguard could not pay for a limit on an unseen one. */
function storageOf({ regulator }: Problem): DualModel['storage'] {
  const { lqr, cost, sample, unit } = regulator;
  const inUnits = M.symmetricEigen(M.rescale(lqr.P, unit.state, unit.state)).values;
  if (inUnits[0] > 1e-10 * inUnits.at(-1)!) return { ...lqr, cost };
  const raised = regularise(cost, unit.state);
  const solved = solveRiccati(sample, raised);
  return solved ? { ...solved, cost: raised } : { ...lqr, cost };
}

export function dualModel(problem: Problem): DualModel {
  const { regulator, steps } = problem;
  const { prediction, lqr, unit } = regulator;
  const size = prediction.A.length;
  const storage = storageOf(problem);
  const isLqr = (K: Matrix): boolean =>
    M.maxAbs(M.rescale(M.subtract(K, lqr.K), M.reciprocals(unit.input), unit.state)) < 1e-10;
  const gains = stageGains(regulator, steps).map((gain) =>
    isLqr(gain.K) ? { ...gain, K: lqr.K } : gain,
  );

  const roll = (
    limits: StageLimit[],
  ): { stages: DualStage[]; reach: Vector; places: number[][] } => {
    let count = 0;
    const places = limits.map(({ rows }) => rows.map(() => count++));
    const rows = limits.flatMap((limit) => limit.rows);
    const reach = M.filled(limits.length);
    // `spread` is W, the effect of all earlier stages' freedom; `free` maps a unit ball of p onto z_k.
    let spread = M.zeros(size, size);
    let free = M.inverse(M.cholesky(storage.P) ?? M.identity(size));
    const stages = gains.map(({ K, S }, stage): DualStage => {
      const applies = (i: number): boolean => !limits[i].limit.terminal || stage === steps - 1;
      const inverseS = S ? M.symmetric(M.inverse(S)) : M.zeros(K.length, K.length);
      const loop = closedLoop(prediction, K);
      const onState = [
        ...rows.map(({ now, input, next }) =>
          M.plus(now, M.plus(M.applyTransposed(K, input), M.applyTransposed(loop, next))),
        ),
        ...loop,
      ];
      const onInput = [
        ...rows.map(({ input, next }) => M.plus(input, M.applyTransposed(prediction.B, next))),
        ...prediction.B,
      ];
      const Z = M.add(
        M.congruence(spread, M.transpose(onState)),
        M.congruence(inverseS, M.transpose(onInput)),
      );
      const moved = M.multiply(onState, free);
      places.forEach((block, i) => {
        if (applies(i)) reach[i] = Math.max(reach[i], M.norm(block.flatMap((row) => moved[row])));
      });
      free = moved.slice(count);
      spread = M.columns(Z.slice(count), count);
      const coupling = M.columns(Z.slice(0, count), 0, count);
      const stiffness = places
        .map((block) =>
          block.length > 1
            ? M.largestEigenvalue(block.map((i) => block.map((j) => Z[i][j])))
            : Z[block[0]][block[0]],
        )
        .map((d, i) => (applies(i) ? d : 0));
      return { K, inverseS, cross: M.columns(Z.slice(0, count), count), coupling, stiffness };
    });
    return { stages, reach, places };
  };

  const peakOf = (stages: DualStage[], i: number): number =>
    Math.max(...stages.map(({ stiffness }) => stiffness[i]));
  const all = plannedLimits(problem);
  let rolled = roll(all);
  const unreachable = all.filter((_, i) => !(peakOf(rolled.stages, i) > 0));
  const kept = all.filter((limit) => !unreachable.includes(limit));
  if (unreachable.length > 0) rolled = roll(kept);
  const softest = softestOf(
    problem,
    kept.map(({ limit }, i) => ({ limit, peak: peakOf(rolled.stages, i) })),
  );
  const limits = kept.map((limit, i) => ({
    ...limit,
    softest,
    places: rolled.places[i],
    peak: peakOf(rolled.stages, i),
    reach: rolled.reach[i],
  }));
  for (const stage of rolled.stages)
    stage.stiffness = stage.stiffness.map((d, i) => (d > 1e-10 * limits[i].peak ? d : 0));
  return {
    limits,
    rows: limits.flatMap((limit) => limit.rows),
    stages: rolled.stages,
    storage,
    shifts: advancesAStage(problem),
    unreachable,
  };
}

/** Whether the horizon's own feedback, away from all limits, is the LQR that the safeguard knows. */
export const startsAsLqr = ({ stages, storage }: DualModel): boolean => stages[0].K === storage.K;

export const unreachableWarnings = ({ model }: { model: DualModel }): string[] =>
  model.unreachable.map(
    ({ limit }) =>
      `${limit.key}: no input moves ${limit.name} within the horizon, so its limit is not enforced.`,
  );

/** Whether a sample far from all limits is the LQR's and nothing else, so that the safeguard can rest. */
export const takesShortcut = (problem: Problem, model: DualModel): boolean =>
  startsAsLqr(model) &&
  problem.handover === 0 &&
  problem.stepTime === problem.sampleTime &&
  model.unreachable.length === 0;

/** The most that one of the multipliers, given stage by stage, pulls on each input. */
export function pullsOnInputs({ limits, stages }: DualModel, mu: Vector): Vector {
  const lengths = limits.flatMap(({ places, peak }) => places.map(() => Math.sqrt(peak)));
  const strongest = M.largest(mu.map((value, i) => value * lengths[i % lengths.length]));
  return M.diagonalOf(stages[0].inverseS).map((response) => strongest * Math.sqrt(response));
}

/**
 * An error below this share of its typical size takes the law without limits. With the setpoint on
 * a limit, rounding in the plan would otherwise outweigh it, and be flagged.
 */
export const AT_REST = { float32: 1e-5, float64: 1e-7 };

/** That error as √p(z), and in the same measure how far beyond a limit the steady state may be for it. */
export const restOf = (
  { precision, scale }: Problem,
  { limits }: DualModel,
): Record<'radius' | 'slack', number> => ({
  radius: AT_REST[precision] * scale.level,
  slack: Math.min(
    scale.level,
    ...limits.map(({ limit, factor, reach }) => (MOVED_EDGE * limit.size * factor) / reach),
  ),
});
