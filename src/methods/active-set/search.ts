/** The searches over work, capacity and stiffness that a budget is settled by. */
import * as M from '../../math/matrix.js';
import { type Candidate, compiled, keepsUp, passes, type Search, tryPlan } from '../candidate.js';
import {
  type ActiveSetPlan,
  type ActiveSetSettings,
  hasNorms,
  LARGEST_BUDGET,
  mostRows,
} from './plan.js';
import { fixedPart, type StandIn, standIn, type Usage } from './stand-in.js';
import { usableTolerance } from './keys.js';
import { type Blur, blurOf } from './blur.js';
import { usualGuard, withReserve } from '../dual/guard.js';
import type { DualModel } from '../dual/model.js';
import { activeSetKernel } from './kernel/step.js';
import { type Tariff, tariffOf, charge, turnCharge, allowanceOf } from './tariff.js';
import { Status } from '../../controller/api.js';
import { measure } from '../../simulate/metrics.js';

export type Tried = Candidate<ActiveSetPlan> & { usage: Usage };
type Changes = Partial<ActiveSetSettings>;

/** "exact" has this much more work and room than any tuning run used. */
const TO_SPARE = 1.3;
/** Passing is not monotone in the work, so a rung of the ladder counts only if the next three pass too. */
const LADDER = { step: 1.3, confirmed: 3, finer: 3 };
/** A search that has spent this much work in one pass over the runs tries no alternatives that merely save time. */
export const HEAVY = 4e8;

/** A plan that finishes is stiffened until it uses no more than this share of what is allowed. */
const NEARLY_EXACT = 0.5;

const USUAL = { tolerance: 1e-3, softness: 2e-6 };
/** The least budget gives up more of the 1% for fewer rows. */
const LEAST_TOLERANCE = 3e-3;
/** Where limits conflict, stiff ones amplify rounding. */
const SOFTNESS_IN_CONFLICT = 1e-4;
const REMEDIES: Changes[] = [
  { polish: true },
  { tolerance: 1e-4 },
  { softness: 1e-7 },
  { softness: 1e-5 },
  { tolerance: 1e-5 },
  { softness: 1e-9 },
  { softness: 1e-3 },
  { softness: 1e-2 },
];
/** The multiples of the softness that are tried against rounding. Beyond the most, limits would hardly act. */
const SOFTER = { factors: [1, 10, 100, 1000], most: 1e-2 };
/** A far move sizes the budget by its first samples, and by at most this many times what the tuning runs use. */
const FAR = { samples: 40, work: 6 };

/** Ways to spend work, the likeliest first. */
const WAYS: Changes[] = [
  { start: 'warm', batch: 'held arc' },
  { start: 'warm', batch: 'none' },
  { start: 'warm', batch: 'arc' },
  { start: 'warm', batch: 'stage' },
  { start: 'shifted', batch: 'held arc' },
  { start: 'shifted', batch: 'none' },
  { start: 'cold', batch: 'arc' },
  { start: 'cold', batch: 'none' },
];
/** Ways are ranked by their worst sample, times this power of their mean. */
const WEIGHT_OF_MEAN = 0.3;

const slownessOf = ({ spent, total }: Usage): number => spent * total ** WEIGHT_OF_MEAN;

const wayOf = ({ plan: { settings } }: Tried): Changes => ({
  start: settings.start,
  batch: settings.batch,
});

const roundUp = (value: number): number => {
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(value)) - 2);
  return Math.min(LARGEST_BUDGET, Math.ceil(value / unit) * unit);
};

export class Tuner {
  private readonly tariff: Tariff;
  private readonly standIns = new Map<string, StandIn>();
  private readonly given: Changes;
  /** What is settled so far. */
  private base: ActiveSetSettings;

  constructor(
    private readonly search: Search,
    private readonly model: DualModel,
    polish = false,
  ) {
    const { budget, tolerance, softness } = search.config.controller;
    this.tariff = tariffOf(search.problem, model);
    this.given = {
      ...(tolerance !== undefined && { tolerance: usableTolerance(tolerance) }),
      ...(softness !== undefined && { softness }),
    };
    this.base = {
      budget: 1,
      work: 0,
      capacity: 0,
      start: 'cold',
      batch: 'none',
      tolerance: budget === 'least' ? LEAST_TOLERANCE : USUAL.tolerance,
      softness: search.trials.infeasibleRuns > 0 ? SOFTNESS_IN_CONFLICT : USUAL.softness,
      ...(polish && { polish }),
      ...usualGuard(search, model),
      ...this.given,
    };
  }

  private planOf(settings: ActiveSetSettings): ActiveSetPlan {
    return { method: 'active-set', settings, model: this.model };
  }

  private standInFor(
    settings: ActiveSetSettings,
    precision = this.search.problem.precision,
  ): StandIn {
    const key = [settings.tolerance, settings.softness, settings.reserve, precision].join();
    if (!this.standIns.has(key))
      this.standIns.set(
        key,
        standIn({ ...this.search.problem, precision }, this.planOf(settings), this.tariff),
      );
    return this.standIns.get(key)!;
  }

  /** A shift makes sense only if a sample is about a stage, and norms take no batches. */
  private get ways(): Changes[] {
    return WAYS.filter(
      ({ start, batch }) =>
        (start !== 'shifted' || this.model.shifts) && (batch === 'none' || !hasNorms(this.model)),
    );
  }

  get fixed(): number {
    return this.standInFor(this.base).fixed;
  }

  /** The work that adds one row at the first stage and looks at the result. Less is of no use. */
  get smallest(): number {
    const { carry_over, pull, roll } = this.tariff;
    return (
      charge(carry_over, 1) +
      charge(pull, 0) +
      charge(roll, 1) +
      turnCharge(this.tariff, this.model, 1, 1)
    );
  }

  private attempt(changes: Changes, extent: 'all' | 'until-failure' = 'until-failure'): Tried {
    const settings = { ...this.base, ...changes, ...this.given };
    const affordable =
      M.range(mostRows(this.model) + 1).findLast(
        (rows) => turnCharge(this.tariff, this.model, rows, 1) <= settings.work,
      ) ?? 0;
    settings.capacity = changes.capacity ?? Math.max(1, affordable);
    this.search.progress(`trying a budget of ${this.fixed + settings.work} instructions`);
    const subject = this.standInFor(settings).allow(settings);
    return {
      ...tryPlan(this.search, this.planOf(settings), extent, subject),
      usage: subject.usage(),
    };
  }

  /** The best of these ways to spend the same work. */
  bestWay(work: number): Tried {
    const rank = ({ verdict, usage }: Tried): number[] => [
      Math.max(1, verdict.badness),
      +usage.cut,
      usage.cut ? verdict.badness : slownessOf(usage),
    ];
    let best = this.attempt({ ...this.ways[0], work }, 'all');
    for (const way of this.ways.slice(1)) {
      if (best.usage.total > HEAVY) break;
      const other = this.attempt({ ...way, work }, 'all');
      if (M.minus(rank(other), rank(best)).find(Boolean)! < 0) best = other;
    }
    return best;
  }

  /** Tries what may help a plan that finishes and still falls short, and then asks no more than it gives. */
  mend(start: Tried, most: number): Tried {
    let best = start;
    for (const remedy of [withReserve(1e3 * this.base.reserve), ...REMEDIES]) {
      if (best.verdict.badness <= NEARLY_EXACT || (passes(best) && best.usage.total > HEAVY)) break;
      if (remedy.reserve && (this.search.config.controller.reserve || !best.verdict.flagged))
        continue;
      let other = this.attempt({ ...best.plan.settings, ...remedy }, 'all');
      for (
        let turn = 0;
        turn < 2 &&
        other.usage.cut &&
        other.usage.total < HEAVY &&
        4 * other.plan.settings.work <= most;
        turn++
      )
        other = this.attempt(
          { ...other.plan.settings, capacity: undefined, work: 4 * other.plan.settings.work },
          'all',
        );
      const better =
        other.verdict.badness < 0.8 * best.verdict.badness || (passes(other) && !passes(best));
      if (better && other.usage.cut <= best.usage.cut) best = other;
    }
    this.base = best.plan.settings;
    if (passes(best)) return best;
    this.search.trials.settleFor(this.standInFor(this.base).allow(this.base));
    return this.attempt(this.base, 'all');
  }

  /** More and more work, until no sample is cut short. */
  private finishing(start: Tried): Tried {
    const most = Math.min(
      LARGEST_BUDGET / 2,
      30 *
        mostRows(this.model) *
        turnCharge(this.tariff, this.model, start.usage.rows + 8, this.search.problem.steps),
    );
    let tried = start;
    const wantsMore = (): boolean =>
      tried.usage.cut || (tried.usage.cutRough && !passes(tried) && tried.usage.total < HEAVY);
    while (wantsMore() && tried.plan.settings.work < most)
      tried = this.bestWay(Math.min(most, 6 * tried.plan.settings.work));
    const mended = this.mend(tried, most);
    const same = mended.plan.settings.softness === tried.plan.settings.softness;
    const other = same ? mended : this.bestWay(mended.plan.settings.work);
    return passes(other) && !other.usage.cut ? other : mended;
  }

  /** How far these settings in float32 are from the same in float64, and the work of finding out. */
  blur(settings: ActiveSetSettings): Blur & { work: number } {
    const { problem } = this.search;
    if (problem.precision === 'float64' || settings.work === 0)
      return { score: 0, gap: 0, work: 0 };
    const [own, twin] = (['float32', 'float64'] as const).map((precision) =>
      this.standInFor(settings, precision).allow(settings),
    );
    return { ...blurOf(problem, own, twin), work: own.usage().total };
  }

  /** If float32 blurs this plan: the quickest of the first few that are sharp and as good, by polish, another way or softer limits. */
  sharpened(start: Tried, work = start.plan.settings.work): Tried {
    const { settings } = start.plan;
    let spent = 0;
    const isSharp = (changes: Changes): boolean => {
      const found = this.blur({ ...settings, ...changes, ...this.given });
      spent += found.work;
      return found.score <= 1;
    };
    if (isSharp({})) return start;
    const options = SOFTER.factors
      .map((factor) => +(factor * settings.softness).toPrecision(6))
      .filter((softness, i) => i === 0 || softness <= SOFTER.most)
      .flatMap((softness) =>
        [{ polish: true }, ...this.ways].map((way) => ({ ...way, work, softness })),
      );
    let best: Tried | undefined;
    let tries = 0;
    for (const option of options) {
      if (spent > 4 * HEAVY) break;
      if (!isSharp(option)) continue;
      const other = this.attempt({ ...settings, ...option }, 'all');
      const asGood =
        other.verdict.badness <= Math.max(keepsUp(other) ? 2 : 1, start.verdict.badness);
      const quicker = !best || slownessOf(other.usage) < slownessOf(best.usage);
      if (asGood && quicker && other.usage.cut <= start.usage.cut) best = other;
      if (++tries === 4 || other.usage.total > HEAVY || (best && other.usage.cut)) break;
    }
    if (!best) return start;
    this.base = best.plan.settings;
    if (passes(best)) return best;
    this.search.trials.settleFor(this.standInFor(this.base).allow(this.base));
    return this.attempt(this.base, 'all');
  }

  /** The first budget from `work` up that finishes every run with room to spare. */
  private withRoom({ plan: { settings }, usage }: Tried): Tried {
    const capacity = this.roomFor(usage.rows);
    const least =
      turnCharge(this.tariff, this.model, 1, this.search.problem.steps) +
      2 * allowanceOf(this.tariff, this.model, { ...settings, capacity }).spare;
    let work = Math.max(least, usage.work);
    for (let turn = 0; ; turn++) {
      work = roundUp(this.fixed + TO_SPARE * work) - this.fixed;
      const tried = this.attempt({ ...settings, work, capacity }, 'all');
      if (
        turn === 5 ||
        usage.cut ||
        (!tried.usage.cut && tried.usage.work * TO_SPARE <= 1.1 * work)
      )
        return tried;
    }
  }

  /** More work and room, up to `most`, if far moves within the limits need it. A spread of 1 asks for none. */
  widened(exact: Tried, most: number): ActiveSetSettings {
    const { problem, trials } = this.search;
    const { settings } = exact.plan;
    if (trials.spread === 1 || exact.usage.total > HEAVY) return settings;
    const ample = {
      ...settings,
      work: Math.min(most, FAR.work * settings.work),
      capacity: mostRows(this.model),
    };
    const subject = this.standInFor(settings).allow(ample);
    subject.begin?.({ feasible: true, diverges: false });
    let { work, rows } = exact.usage;
    for (const { scenario } of trials.far) {
      measure(problem, { ...scenario, samples: FAR.samples }, subject, ({ status }) => {
        if (status & (Status.LIMIT | Status.LOST)) return true;
        [work, rows] = [Math.max(work, subject.usage().work), Math.max(rows, subject.usage().rows)];
        return false;
      });
    }
    const wider = {
      ...settings,
      work: M.clip(
        roundUp(this.fixed + TO_SPARE * work) - this.fixed,
        settings.work,
        Math.max(settings.work, most),
      ),
      capacity: Math.max(settings.capacity, this.roomFor(rows)),
    };
    const tried = this.attempt(wider, 'all');
    return tried.usage.cut <= exact.usage.cut && (passes(tried) || !passes(exact))
      ? wider
      : settings;
  }

  private roomFor(rows: number): number {
    return Math.min(
      mostRows(this.model),
      Math.ceil(TO_SPARE * rows) + 2 * this.model.storage.S.length + 2,
    );
  }

  /** The lowest rung from `from` that passes in this way, if any does below `top`. */
  private climb(way: Changes, from: number, top: number): Tried | undefined {
    let first: Tried | undefined;
    for (let work = from, run = 0; first || work < top; work = Math.ceil(LADDER.step * work)) {
      const tried = this.attempt({ ...way, work });
      [first, run] = passes(tried) ? [first ?? tried, run + 1] : [undefined, 0];
      if (run > LADDER.confirmed || (first && tried.usage.total > HEAVY)) break;
      // With no sample cut short, more work would change nothing.
      if (!tried.usage.cut && (first || tried.usage.work < work / 2)) break;
    }
    return first;
  }

  /** For a problem too large to try everything on: the first rung from `from` that passes in the same way as `start`. */
  above(start: Tried, from: number): Tried | undefined {
    return this.climb(wayOf(start), from, LARGEST_BUDGET / 2);
  }

  /** A little less, in small steps, for as long as it passes. */
  private lowered(start: Tried): Tried {
    let best = start;
    for (let turn = 0; turn < LADDER.finer && best.usage.total < HEAVY; turn++) {
      const { work } = best.plan.settings;
      const lower = this.attempt({
        ...best.plan.settings,
        capacity: undefined,
        work: Math.floor(work / LADDER.step ** (1 / (LADDER.finer + 1))),
      });
      if (!passes(lower)) break;
      best = lower;
    }
    return best;
  }

  cheapest(from: number, exact: Tried): Tried {
    const ways = exact.usage.total > HEAVY ? [wayOf(exact)] : this.ways.toReversed();
    // What `mend` stiffened for exactness may be more than 1% needs.
    const looser = this.base.tolerance < USUAL.tolerance ? [{ ...this.ways[0], ...USUAL }] : [];
    let best = exact;
    for (const way of [...looser, ...ways]) {
      const rung = this.climb(
        way,
        Math.max(from, this.smallest),
        LADDER.step * best.plan.settings.work,
      );
      const found = rung && rung.plan.settings.work > from ? this.lowered(rung) : rung;
      if (found && found.plan.settings.work < best.plan.settings.work) best = found;
    }
    return best;
  }

  /** The same with a working set little larger than was used, if that does as well. */
  trimmed(tried: Tried): Tried {
    const capacity = Math.ceil(TO_SPARE * tried.usage.rows) + this.model.storage.S.length;
    if (capacity >= tried.plan.settings.capacity) return tried;
    const smaller = this.attempt({ ...tried.plan.settings, capacity }, 'all');
    return smaller.verdict.badness <= Math.max(1, tried.verdict.badness) ? smaller : tried;
  }

  /** The plan's own kernel on every run, with a reserve that leaves those runs unflagged if one does. */
  finish(settings: ActiveSetSettings, note: string, limit = Infinity): Candidate<ActiveSetPlan> {
    const judged = (changes: Changes): Candidate<ActiveSetPlan> => {
      const kernel = activeSetKernel(this.search.problem, this.planOf({ ...settings, ...changes }));
      const budget = Math.min(limit, roundUp(fixedPart(kernel) + settings.work));
      const subject = { ...compiled(kernel), effort: budget };
      return {
        ...tryPlan(this.search, this.planOf({ ...settings, ...changes, budget }), 'all', subject),
        note,
      };
    };
    const first = judged({});
    if (!first.verdict.flagged || this.search.config.controller.reserve) return first;
    const richer = judged(withReserve(1e3 * settings.reserve));
    return !richer.verdict.flagged && richer.verdict.badness <= Math.max(1, first.verdict.badness)
      ? richer
      : first;
  }

  withoutPlan(note: string): Candidate<ActiveSetPlan> {
    return this.finish({ ...this.base, work: 0, capacity: 0, start: 'cold', batch: 'none' }, note);
  }

  /** Work that finishes most problems. */
  get guess(): number {
    return Math.min(
      LARGEST_BUDGET / 20,
      20 * turnCharge(this.tariff, this.model, 8, this.search.problem.steps),
    );
  }

  exact(start = this.bestWay(this.guess)): Tried {
    const found = this.finishing(start);
    const ample = Math.min(LARGEST_BUDGET / 2, 3 * found.plan.settings.work);
    return this.withRoom(this.sharpened(found, ample));
  }
}
