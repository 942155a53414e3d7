/** Turns `controller.budget` into settings. */
import { secondsPerInstruction } from '../../controller/cores.js';
import { ConfigError } from '../../errors.js';
import { type Candidate, passes, type Search } from '../candidate.js';
import { dualModel } from '../dual/model.js';
import { type ActiveSetPlan, LARGEST_BUDGET } from './plan.js';
import { warnedOf } from './blur.js';
import { HEAVY, Tuner } from './search.js';

type Tuned = Candidate<ActiveSetPlan>;

/** The default budget may take this share of the sample time. */
const SHARE_OF_SAMPLE = 0.1;

function forExact(tuner: Tuner): Tuned {
  const exact = tuner.exact();
  const note = exact.usage.cut
    ? 'more work does not finish every tuning run'
    : 'it finishes every tuning run';
  return tuner.finish(tuner.widened(exact, LARGEST_BUDGET / 2), note);
}

function forLeast(tuner: Tuner): Tuned {
  const plain = tuner.withoutPlan('clipping is enough on the tuning runs');
  if (passes(plain)) return plain;
  const least = tuner.trimmed(tuner.cheapest(0, tuner.exact()));
  return tuner.finish(least.plan.settings, 'it is the least that keeps within 1%');
}

function forLimit(tuner: Tuner, budget: number): Tuned {
  const work = budget - tuner.fixed;
  if (work >= tuner.smallest) {
    const tried = tuner.sharpened(tuner.bestWay(work));
    const { settings } = (tried.usage.cut ? tuner.trimmed(tried) : tuner.mend(tried, work)).plan;
    const capacity = Math.min(settings.capacity, Math.max(AMPLE_ROWS, 2 * tried.usage.rows));
    return tuner.finish({ ...settings, capacity }, 'the config sets the budget', budget);
  }
  const plain = tuner.withoutPlan('the budget leaves no room for a plan');
  if (budget >= plain.effort) return plain;
  throw new ConfigError(
    'controller.budget',
    `is ${budget} instructions, but a step needs about ${plain.effort} before it plans at all. Give at least that, or "least".`,
  );
}

/** A budget that is given buys a working set of this many rows, 10 KB in float32, even if the tuning runs use fewer. */
const AMPLE_ROWS = 64;

function forDefault(tuner: Tuner, { pace, problem }: Search): Tuned {
  const instructions =
    (SHARE_OF_SAMPLE * problem.sampleTime) / secondsPerInstruction(pace, problem.precision);
  const share = Math.min(LARGEST_BUDGET / 2, Math.floor(instructions));
  const work = share - tuner.fixed;
  const tenth = 'a tenth of the sample time is too short to finish every tuning run';
  const short =
    'a tenth of the sample time is too short to keep within 1%, and this is the least that does';

  const first = Math.min(work, 10 * tuner.guess);
  const start = work >= tuner.smallest ? tuner.bestWay(first) : undefined;
  if (start?.usage.cut && first === work) {
    if (passes(start))
      return tuner.finish(tuner.trimmed(tuner.sharpened(start)).plan.settings, tenth, share);
    const above = start.usage.total > HEAVY / 4 ? tuner.above(start, work) : undefined;
    if (above) return tuner.finish(tuner.trimmed(tuner.sharpened(above)).plan.settings, short);
  }
  const exact = tuner.exact(start);
  if (exact.plan.settings.work <= work)
    return tuner.finish(
      tuner.widened(exact, work),
      'it finishes every tuning run within a tenth of the sample time',
      share,
    );
  if (!start) {
    const plain = tuner.withoutPlan(`${tenth}, and clipping is enough on them`);
    if (passes(plain)) return plain;
  }
  const least = tuner.trimmed(tuner.cheapest(work, exact)).plan.settings;
  return least.work > work ? tuner.finish(least, short) : tuner.finish(least, tenth, share);
}

function forBudget(tuner: Tuner, search: Search): Tuned {
  const { budget } = search.config.controller;
  if (typeof budget === 'number') return forLimit(tuner, budget);
  if (budget) return budget === 'exact' ? forExact(tuner) : forLeast(tuner);
  return forDefault(tuner, search);
}

/** Polishing takes work, so it must cut the blur to this share. */
const SHARPER = 0.7;

export function tuneActiveSet(search: Search): Tuned {
  const model = dualModel(search.problem);
  const tuner = new Tuner(search, model);
  if (model.rows.length === 0) return tuner.withoutPlan('there is no limit to plan for');
  const plain = forBudget(tuner, search);
  const blur = tuner.blur(plain.plan.settings);
  if (blur.score <= 1) return plain;
  const polished = forBudget(new Tuner(search, model, true), search);
  const left = tuner.blur(polished.plan.settings);
  const asGood = polished.verdict.badness <= Math.max(1, plain.verdict.badness);
  const [chosen, remaining] =
    asGood && left.score < SHARPER * blur.score ? [polished, left] : [plain, blur];
  // On a scenario that diverges, rounding grows with the state, and is not the cause.
  return search.trials.exact.diverged ? chosen : warnedOf(remaining, chosen);
}
