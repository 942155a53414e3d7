/** The numbers of the safeguard. docs/guarantee.md derives what it ensures. */
import * as M from '../../math/matrix.js';
import { z } from 'zod';
import type { Search, SomePlan } from '../candidate.js';
import { closedLoop, isStable, lyapunov } from '../../math/riccati.js';
import { settlingOf } from '../../model/dynamics.js';
import type { Problem } from '../../model/problem.js';
import { type StageLimit, stageLimits } from '../../model/stage-rows.js';
import { type DualModel, startsAsLqr } from './model.js';

export interface GuardSettings {
  /** M: departures from the LQR may cost this many times p(z) before they must show progress. */
  reserve: number;
  /** G: a new low of p(z) earns the reserve this many times its gain. */
  refill: number;
  /** Up to this p(z), which the tuning runs cover, growth is no reason to overrule a plan. */
  familiar: number;
  /** Beyond that, p(z) may grow by this factor under a plan that is not known to keep the limits. */
  growth: number;
  /** Set if the clamped LQR fails on the scenario itself. Then it is no rescue from a limit that breaks. */
  lenient?: boolean;
}

export interface GuardedPlan extends SomePlan {
  settings: GuardSettings;
  model: DualModel;
  /** Its input is looked up: it is sound enough to stand for the sample on which it fails, and it is trusted only if a limit has shaped it. */
  tabled?: true;
}

/** A certificate of 0.1.0 has only the reserve. */
export const GUARD_SETTINGS = {
  reserve: z.number().positive(),
  refill: z.number().min(0).default(0),
  familiar: z.number().min(0).default(0),
  growth: z.number().min(1).default(2),
  lenient: z.boolean().optional(),
};

/** What a planner knows of its plan. */
export const Trust = {
  NONE: 0,
  /** It keeps the limits for some steps, and is the best that does. */
  SOME: 1,
  /** It is finished, but a limit had to give way. */
  CONFLICT: 2,
  /** It is exact MPC's. */
  FULL: 3,
} as const;

/** A limit counts as kept up to this share of its size: the promised 1%, less a little for rounding. */
export const KEPT = 0.0098;

/** p(z) has jumped if it is off its prediction by this factor, and by this share of `familiar`. */
export const JUMP = { factor: 4, floor: 1e-3 };

/** An overruled plan is tried again within this share of `familiar`, once half the reserve is back. */
export const RETURN = 0.25;
/** Until then progress earns this share of M, at which p(z) must fall to a quarter to earn that half. */
export const PENANCE = 1 / 6;

/**
 * Where a plan has failed, errors are no longer familiar: only `share` of that p(z) is. So one that
 * keeps failing gets ever smaller ones. What the model did not predict wins back `regain` times its size.
 */
export const DOUBT = { share: 0.25, regain: 4 };

/**
 * The clamped LQR can stall too. If for this many of its settling times p(z) does not fall to this
 * share, the plan gets another turn. The wait then doubles, so a slow LQR is in the end left alone.
 */
export const STALL = { settlings: 4, share: 0.99, longest: 2 ** 29 };

/** The limits that the clamp does not enforce. */
export const openLimits = (problem: Problem): StageLimit[] =>
  stageLimits(problem).filter(({ limit }) => !(problem.clamp && limit.clamped));

/** Whether an unfinished plan is judged by what becomes of those. */
export const watchesBreaches = (problem: Problem, { tabled, settings }: GuardedPlan): boolean =>
  !tabled && !settings.lenient && openLimits(problem).length > 0;

export const patienceOf = (problem: Problem): number =>
  Math.min(STALL.longest, Math.ceil(STALL.settlings * Math.max(1, settlingOf(problem))));

const USUAL = { reserve: 1000, refill: 10, growth: 1.4 };

/** With no limit active, the most that p(z) grows and that departures cost, as multiples of p(z₀). */
function freeLoop({ regulator }: Problem, model: DualModel): { growth: number; price: number } {
  const { P, K, S } = model.storage;
  const loop = closedLoop(regulator.sample, model.stages[0].K);
  const root = M.cholesky(P);
  if (startsAsLqr(model) || !root || !isStable(loop)) return { growth: 1, price: 0 };
  const back = M.inverse(root);
  let growth = 1;
  let power = M.multiply(root, loop, back);
  for (let size = Infinity, turn = 0; size > 0.1 && turn < 40; turn++) {
    size = M.largestEigenvalue(M.gram(power));
    growth = Math.max(growth, size);
    power = M.multiply(power, power);
  }
  const prices = lyapunov(loop, M.congruence(S, M.subtract(model.stages[0].K, K)));
  return { growth, price: M.largestEigenvalue(M.congruence(prices, back)) };
}

export const withReserve = (reserve: number): Pick<GuardSettings, 'reserve' | 'refill'> => ({
  reserve,
  refill: USUAL.refill * reserve,
});

/** Settings under which the horizon's own feedback and the tuning runs are left alone. */
export function usualGuard({ problem, trials, config }: Search, model: DualModel): GuardSettings {
  const { growth, price } = freeLoop(problem, model);
  // With no weight on the states p(z) is next to nothing, and keeping a band costs far more.
  const least = USUAL.reserve * (M.maxAbs(problem.cost.Q) > 0 ? 1 : 1e3);
  const reserve = Math.max(least, 10 ** Math.ceil(Math.log10(10 * price)));
  return {
    ...withReserve(config.controller.reserve ?? reserve),
    familiar: +(2 * trials.largestError(model.storage.P)).toPrecision(2),
    growth: +(USUAL.growth * growth ** 1.5).toPrecision(2),
    ...(trials.lqrFails && { growth: Math.max(reserve, growth), lenient: true }),
  };
}
