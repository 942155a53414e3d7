/** Solves the problem, and says whether that beats another method. There is no work to tune. */
import { ConfigError } from '../../errors.js';
import { bytesOf } from '../../kernel/numbers.js';
import { type Kernel, visitReads } from '../../kernel/syntax.js';
import { effortOf } from '../../kernel/work.js';
import type { Problem } from '../../model/problem.js';
import { type Candidate, compiled, keepsUp, passes, type Search, tryPlan } from '../candidate.js';
import { usualGuard, withReserve } from '../dual/guard.js';
import { dualModel } from '../dual/model.js';
import type { Challenge } from '../method.js';
import { Allowance, giveUp, LARGEST } from './allowance.js';
import { axesOf } from './axes.js';
import { layoutOf } from './kernel/search.js';
import { explicitKernel } from './kernel/step.js';
import type { ExplicitPlan } from './plan.js';
import { programOf } from './program.js';
import { proveExplicit } from './proof.js';
import { regionOf } from './region.js';
import { solve } from './solve.js';

/** What the method may take when it was not asked for: bytes of flash, and the search that can end within them. */
export const UNASKED = {
  /** To save time: less than a general QP solver takes on the smallest problems. */
  modest: { flash: 6500, work: 6e7, tests: 120 },
  /** To fit the sample time at all. */
  needed: { flash: 32_000, work: 3.5e8, tests: 1300 },
};

/** Loads of constants, spills and calls, which the kernel's text does not show. */
export const instructionsOf = (kernel: Kernel): number => Math.ceil(1.1 * effortOf(kernel));

/** Bytes of Cortex-M4F flash, estimated from the kernel's text. */
export function flashOf(problem: Problem, plan: ExplicitPlan): number {
  const bare = { ...plan, settings: { ...plan.settings, tree: { law: 0, kept: true } } };
  let terms = 0;
  for (const { body } of explicitKernel(problem, bare).routines) visitReads(body, () => terms++);
  const single = 3.3 * terms + layoutOf(plan.settings).bytes;
  return Math.round((single * bytesOf(problem.precision)) / 4);
}

function solved(search: Search, allowance: Allowance): ExplicitPlan {
  const { problem, progress } = search;
  const model = dualModel(problem);
  const guard = usualGuard(search, model);
  if (model.rows.length === 0) {
    const settings = { ...guard, region: [], laws: [[]], tree: { law: 0, kept: true } };
    return { method: 'explicit', model, settings };
  }
  const axes = axesOf(problem, model);
  const [count, unknowns] = [
    axes.anchors.length + axes.pivots.length,
    problem.steps * model.storage.S.length,
  ];
  if (count > LARGEST.axes)
    throw giveUp(
      `its law depends on ${count} states and steady values, and ${LARGEST.axes} is the most`,
    );
  if (unknowns > LARGEST.unknowns)
    throw giveUp(`its plan has ${unknowns} inputs, and ${LARGEST.unknowns} is the most`);
  progress('solving for every state of the region');
  const region = regionOf(search, model, axes);
  const law = solve(programOf(problem, model, region), allowance);
  return { method: 'explicit', model, settings: { ...guard, region, ...law } };
}

/** The plan on every run, with a reserve that leaves those runs unflagged if one does. */
function judged(search: Search, plan: ExplicitPlan): Candidate<ExplicitPlan> {
  const attempt = (one: ExplicitPlan): Candidate<ExplicitPlan> => {
    const kernel = explicitKernel(search.problem, one);
    return tryPlan(search, one, 'all', { ...compiled(kernel), effort: instructionsOf(kernel) });
  };
  const first = attempt(plan);
  if (!first.verdict.flagged || search.config.controller.reserve) return first;
  const { settings } = plan;
  const richer = attempt({
    ...plan,
    settings: { ...settings, ...withReserve(1e3 * settings.reserve) },
  });
  return !richer.verdict.flagged && richer.verdict.badness <= Math.max(1, first.verdict.badness)
    ? richer
    : first;
}

export const tuneExplicit = (search: Search): Candidate<ExplicitPlan> =>
  judged(search, solved(search, new Allowance()));

/** `why` is the reason to give if it wins. */
export function challengeWithin(
  { flash, work, tests }: (typeof UNASKED)['modest'],
  search: Search,
  best: Candidate,
  why: string,
): Challenge<ExplicitPlan> {
  const { problem } = search;
  try {
    const plan = solved(search, new Allowance(work, tests));
    if (plan.model.rows.length === 0) return { reason: 'there is no limit to plan for' };
    if (flashOf(problem, plan) > flash) return { reason: 'an explicit law takes too much flash' };
    const winner = judged(search, plan);
    if (winner.effort >= best.effort) return { reason: 'an explicit law would take more work' };
    if (!passes(winner) || !keepsUp(winner) || (winner.verdict.flagged && !best.verdict.flagged))
      return { reason: 'an explicit law does worse on the tuning runs' };
    return proveExplicit(problem, winner.plan).holds
      ? { winner, reason: why }
      : { reason: 'no explicit law was certified' };
  } catch (error) {
    if (error instanceof ConfigError) return { reason: 'an explicit law would be too large' };
    throw error;
  }
}
