/** The reserve that makes any plan safe: p(z⁺) + ℓ = p(z) + |e|², and |e|² must be paid for. */
import {
  allOf,
  anyOf,
  entriesOf,
  flag,
  flags,
  int,
  mul,
  select,
  sub,
  sum,
} from '../../../kernel/expressions.js';
import { is, minus, times } from '../../../kernel/integers.js';
import type { Expression, Reference } from '../../../kernel/syntax.js';
import { type Call, type Frame, HUGE, isRaised, TINY } from '../../frame/context.js';
import type { KernelController } from '../../../kernel/run.js';
import type { Problem } from '../../../model/problem.js';
import {
  DOUBT,
  type GuardedPlan,
  JUMP,
  patienceOf,
  PENANCE,
  RETURN,
  STALL,
  Trust,
} from '../guard.js';
import { rootScaleOf } from './costs.js';

export interface Payment {
  /** Whether the aim is one to ask progress towards. Missing if it always is. */
  covered?: Expression;
  /** The LQR's input and the planned one, as errors; and the input itself. */
  lqr: Reference;
  du: Reference;
  u: Reference;
  /** A value of `Trust`: NONE unless a limit has changed the plan's input. */
  trust: Expression;
}

/** The safeguard during one sample. */
export interface Account {
  /** Whether the input is the plan's. It can turn false when that is paid for. */
  following: Expression;
  /** Writes what is done in place of planning while it is not. */
  standIn(): void;
  /** After planning: clamps the input, and pays for it or replaces it. */
  payOrReplace(payment: Payment): void;
  /** The same, but a plan that fails is flagged NOT_COVERED, and replaced from the next sample on. That is quicker. */
  pay(payment: Payment): void;
}

export interface SafeguardParts {
  /** p(z) as the model predicts it for the next sample. */
  expected: Reference;
  /** Makes the next sample start afresh. */
  restart(): void;
  init(): void;
  /** Follows a change of the setpoint, a measured disturbance or a limit. */
  moved(): void;
  /** Puts the clamped LQR in the plan's place from the next sample on. */
  overrule(): void;
  /** Before planning: brings the reserve up to date with p(z). */
  review(value: Expression, status: Reference): Account;
}

/** `forget` writes what drops the plan that the last sample left. `doubts` is whether a plan can fail on errors that are familiar. */
export function safeguardParts(
  frame: Frame,
  { settings }: GuardedPlan,
  price: Call,
  forget: () => void,
  doubts: boolean,
): SafeguardParts {
  const { k, problem, limit } = frame;
  const familiar = Math.min(HUGE, settings.familiar * rootScaleOf(problem) ** 2);
  const hopeless = problem.alarms.regions.length > 0;
  const level = (name: string, purpose: string): Reference => k.field(name, 'real', [], purpose);
  const count = (name: string, purpose: string): Reference => k.field(name, 'int', [], purpose);
  const c = {
    reserve: level('reserve', 'What departures from the LQR may still cost.'),
    low: level('low', 'The lowest p(z) since the last jump.'),
    expected: level('expected', 'p(z) as the model predicts it for the next sample.'),
    mark: level('mark', 'p(z) when the clamped LQR last made progress.'),
    overruled: count(
      'overruled',
      'While the clamped LQR stands in for the plan: the samples left for it to make progress, or -1 at first. Otherwise 0.',
    ),
    patience: count('patience', 'The samples that it gets for that.'),
    moved: count('moved', 'Whether the aim has changed since the last step.'),
  };
  const known = doubts
    ? level('familiar', 'The p(z) up to which the plan is not known to fail.')
    : undefined;
  const overrule = (): void => {
    k.set(c.overruled, -1);
    forget();
  };
  const restart = (): void => {
    k.set(c.expected, -HUGE);
    k.set(c.overruled, 0);
  };

  function review(value: Expression, status: Reference): Account {
    k.comment('Safeguard. After a jump of the error, it starts afresh with a full reserve.');
    const floor = JUMP.floor * familiar;
    const [full, expected] = [
      k.constant('full', mul(settings.reserve, value)),
      k.constant('expected', c.expected),
    ];
    const [reserve, low] = [k.variable('reserve', full), k.variable('low', value)];
    const overruled = k.variable('overruled', c.overruled);

    const range = known ? k.variable('familiar', familiar) : undefined;

    function drift(): void {
      k.when(k.compare(expected, '>', sum(mul(JUMP.factor, value), floor)), forget);
      k.comment('What the model did not predict refills the reserve, and so does a new low.');
      const surprise = k.constant('surprise', sub(value, expected));
      const [held, before] = [k.variable('held', c.reserve), k.variable('before', c.low)];
      const regained = known && k.variable('regained', known);
      const credit = (sign: number): void => {
        k.increase(held, mul(sign * settings.reserve, surprise));
        if (regained) k.increase(regained, mul(sign * DOUBT.regain, surprise));
      };
      const worse = (): void => {
        credit(1);
        k.when(is(c.moved, '!=', 0), () => k.increase(before, surprise));
      };
      k.when(k.compare(surprise, '>', 0), worse, () => credit(-1));
      if (regained && range) k.when(k.compare(regained, '<', range), () => k.set(range, regained));
      const penance = Math.min(settings.refill, PENANCE * settings.reserve);
      k.when(
        k.compare(value, '<', before),
        () =>
          k.increase(
            held,
            mul(select(is(overruled, '!=', 0), penance, settings.refill), sub(before, value)),
          ),
        () => k.set(low, before),
      );
      k.when(k.compare(held, '<', full), () => k.set(reserve, held));
    }
    k.when(k.compare(value, '>', sum(mul(JUMP.factor, expected), floor)), forget, drift);
    k.set(c.moved, 0);
    if (known) k.set(known, range!);
    k.note('value', sum(value, reserve, mul(settings.refill, low)));

    const following = is(overruled, '==', 0);
    const uncovered = (): void => k.raise(status, flag('NOT_COVERED'));
    /** Whether a plan is trusted less than it needs to be kept. */
    const below = (trust: Expression, needed: number): Expression =>
      is(
        trust,
        '<',
        hopeless ? select(isRaised(status, 'LOST'), int(Trust.SOME), int(needed)) : needed,
      );

    function standIn(): void {
      k.raise(status, flag('SHORTENED'));
      const hasStalled = (): void => {
        k.comment('The clamped LQR has stalled, so the plan starts afresh.');
        uncovered();
        k.setAll([low, reserve], [value, full]);
        k.when(is(c.patience, '<', STALL.longest), () => k.set(c.patience, times(2, c.patience)));
      };
      if (known && range) {
        const doubted = k.constant('doubted', mul(DOUBT.share, value));
        k.when(allOf([is(overruled, '<', 0), k.compare(doubted, '<', range)]), () =>
          k.setAll([range, known], [doubted, doubted]),
        );
      }
      const progress = [is(overruled, '<', 0), k.compare(value, '<', mul(STALL.share, c.mark))];
      k.when(
        anyOf(progress),
        () => k.setAll([c.mark, c.overruled], [value, c.patience]),
        () => {
          k.set(c.overruled, minus(overruled, 1));
          k.when(is(overruled, '==', 1), hasStalled);
        },
      );
      const near = k.compare(value, '<=', mul(RETURN, range ?? familiar));
      k.when(allOf([near, k.compare(reserve, '>=', mul(0.5, full))]), () =>
        k.setAll([c.overruled, c.patience], [0, patienceOf(problem)]),
      );
    }

    const overdraws = (spend: Expression): Expression =>
      k.compare(spend, '>', sum(reserve, TINY[k.precision]));

    /** Writes `failed` for when the error has grown out of bounds under a plan that is not to be kept, and `otherwise` for when it has not grown. */
    function judgeGrowth(trust: Expression, failed: () => void, otherwise: () => void): void {
      k.comment(
        `The plan has failed if the error has grown out of bounds under it, or if it costs more than is left. A finished plan that a limit has shaped is only flagged, as the LQR knows no better. But not if limits conflict and the error grows.${hopeless ? ' Nor can the LQR save an unstable plant that is lost, and a plan may at least slow its fall.' : ''}`,
      );
      const allowed = select(
        is(trust, '!=', Trust.NONE),
        Math.max(settings.growth, settings.reserve),
        settings.growth,
      );
      k.when(
        allOf([k.compare(value, '>', range ?? familiar), k.compare(value, '>', mul(allowed, low))]),
        () => k.when(below(trust, Trust.FULL), failed, uncovered),
        otherwise,
      );
    }

    function settle(spend: Expression, covered?: Expression): void {
      const deduct = (): void => {
        k.set(c.low, low);
        const overdrawn = (): void => {
          uncovered();
          k.set(c.reserve, 0);
        };
        k.when(overdraws(spend), overdrawn, () => k.set(c.reserve, sub(reserve, spend)));
      };
      const waive = (): void => {
        k.comment(
          'While the aim is moving or outside the limits, there is no progress to ask for. The next sample cuts these to its own p(z).',
        );
        k.setAll([c.low, c.reserve], [Math.sqrt(HUGE), HUGE]);
      };
      if (covered) k.when(covered, deduct, waive);
      else deduct();
      k.note('gamma', select(following, 1, 0));
    }

    function payOrReplace({ covered, lqr, du, u, trust }: Payment): void {
      k.raise(status, limit(du, u));
      const spend = k.variable('spend', price(du, lqr));
      const failed = k.variable('failed', k.exceeds(spend, HUGE));
      const fail = (): void => k.setAll([failed, overruled, c.overruled], [1, -1, -1]);
      k.when(allOf([following, ...(covered ? [covered] : []), is(failed, '==', 0)]), () =>
        judgeGrowth(trust, fail, () =>
          k.when(allOf([below(trust, Trust.CONFLICT), overdraws(spend)]), fail),
        ),
      );
      k.when(is(failed, '!=', 0), () => {
        k.comment('Drop a plan that has failed or overflowed, and give the clamped LQR.');
        forget();
        k.set(frame.depth, 0);
        k.setAll(entriesOf(du), entriesOf(lqr));
        k.raise(status, flags(limit(du, u), flag('SHORTENED')));
        k.set(spend, price(du, lqr));
      });
      settle(spend, covered);
    }

    function pay({ covered, lqr, du, u, trust }: Payment): void {
      k.raise(status, limit(du, u));
      const spend = k.constant('spend', price(du, lqr));
      const fail = (): void => {
        uncovered();
        k.set(c.overruled, -1);
      };
      k.when(allOf([following, ...(covered ? [covered] : [])]), () =>
        judgeGrowth(trust, fail, () =>
          k.when(allOf([is(trust, '==', Trust.NONE), overdraws(spend)]), fail),
        ),
      );
      settle(spend, covered);
    }
    return { following, standIn, payOrReplace, pay };
  }

  return {
    expected: c.expected,
    restart,
    init() {
      restart();
      k.setAll([c.reserve, c.low, c.mark], [0, 0, 0], 'alone');
      if (known) k.set(known, 0, 'alone');
      k.setAll([c.moved, c.patience], [0, patienceOf(problem)]);
    },
    moved: () => k.set(c.moved, 1),
    overrule,
    review,
  };
}

export const guardedLyapunov =
  (problem: Problem, _: unknown, controller: KernelController) => (): number =>
    controller.notes().value / rootScaleOf(problem) ** 2;

/** A reserve in debt fails every plan, and an empty one those that a limit has changed. */
export const GUARD_TAMPER = { member: 'reserve', values: [-1e30, 0], samples: 40 };
