/** One sample: the LQR where no limit is near, and otherwise a plan, behind the safeguard. */
import * as M from '../../../math/matrix.js';
import {
  allOf,
  anyOf,
  at,
  binary,
  constantOf,
  dot,
  entriesOf,
  flag,
  int,
  mul,
  select,
  square,
} from '../../../kernel/expressions.js';
import { is } from '../../../kernel/integers.js';
import type { Expression, Reference } from '../../../kernel/syntax.js';
import { isMovable } from '../../../model/family.js';
import { type Frame, HUGE, type MethodCode } from '../../frame/context.js';
import { type GuardedPlan, Trust, watchesBreaches } from '../guard.js';
import { restOf, startsAsLqr, takesShortcut } from '../model.js';
import { checkForecast } from './forecast.js';
import { labelOf } from './names.js';
import { breachParts } from './breach.js';
import { costRoutines, rootScaleOf } from './costs.js';
import { safeguardParts } from './safeguard.js';

export interface Planning {
  z: Reference;
  /** p(z) */
  value: Expression;
  /** Holds the first input of the plan without limits, and is to be corrected. */
  du: Reference;
  status: Reference;
  /** To be set to a value of `Trust`. */
  trust: Reference;
}

export interface PlannerCode {
  init(): void;
  retarget?(): void;
  /** Writes what makes the next plan start from nothing. */
  forget(): void;
  /** It may set the frame's depth. Missing if there is nothing to plan. */
  plan?(planning: Planning): void;
}

/** The planner is built last, so that its large members follow the small ones. */
export function guardedCode(
  frame: Frame,
  plan: GuardedPlan,
  plannerOf: () => PlannerCode,
): MethodCode {
  const { k, problem, preview, blend } = frame;
  const { model } = plan;
  const { limits, stages, storage } = model;
  const { A, B } = problem.regulator.sample;
  const m = storage.S.length;
  const level =
    limits.length > 0
      ? k.field('free_level', 'real', [], 'While p(z) is at most this, no limit can be active.')
      : undefined;
  const watched = watchesBreaches(problem, plan);
  const costs = costRoutines(frame, model);
  const guard = safeguardParts(frame, plan, costs.price, () => planner.forget(), watched);
  const planner = plannerOf();
  const breach = watched ? breachParts(frame, guard) : undefined;
  const feedback = (K: M.Matrix, z: Reference): Expression[] =>
    K.map((row) => dot(row, entriesOf(z)));

  function freeLevel(rooms: Map<number, Expression>): void {
    if (!level) return;
    k.comment(
      'The largest ellipsoid p(z) <= level from which the LQR breaks no limit along the horizon.',
    );
    const all = limits
      .filter(({ reach }) => reach > 0)
      .map(({ index, reach, limit }) =>
        k.constant(
          `radius_${labelOf(limit.name)}`,
          mul(rooms.get(index) ?? frame.bounds[index].room(), rootScaleOf(problem) / reach),
        ),
      );
    const moving = all.filter((one) => constantOf(one) === undefined);
    const fixed = Math.min(Math.sqrt(HUGE), ...all.map((one) => constantOf(one) ?? Infinity));
    const rest = restOf(problem, model);
    const [least, slack] = [rest.radius, rest.slack].map((one) => one * rootScaleOf(problem));
    if (moving.length === 0) return k.set(level, fixed > -slack ? Math.max(fixed, least) ** 2 : -1);
    const radius = k.variable('radius', fixed);
    for (const one of moving) k.when(k.compare(one, '<', radius), () => k.set(radius, one));
    k.comment('On a limit, an error that is little more than rounding is left to the LQR too.');
    const widest = select(k.compare(radius, '>', least), square(radius), least ** 2);
    k.set(level, select(k.compare(radius, '>', -slack), widest, -1));
  }

  function guarded(
    { z, value, du, status }: Omit<Planning, 'trust'>,
    u: Reference,
    near?: Expression,
  ): void {
    const lqr = k.array('lqr', m);
    k.setAll(entriesOf(lqr), entriesOf(du));
    const account = guard.review(value, status);
    const trust = k.variable('trust', int(Trust.NONE));
    const free = (): void => {
      planner.forget();
      k.set(frame.depth, problem.steps);
    };
    const limited = (): void => {
      if (!planner.plan) return;
      const before = k.constants('free_input', entriesOf(du));
      planner.plan({ z, value, du, status, trust });
      if (plan.tabled) return;
      k.comment('A plan that no limit has shaped has no claim against the LQR.');
      k.when(allOf(before.map((one, i) => binary(one, '==', at(du, i)))), () =>
        k.set(trust, Trust.NONE),
      );
    };
    const follow = (): void => {
      if (!startsAsLqr(model)) k.setAll(entriesOf(du), feedback(stages[0].K, z));
      if (!near) free();
      else if (shortcut) limited();
      else k.when(near, limited, free);
    };
    k.when(account.following, follow, account.standIn);
    if (preview) k.when(preview.running, () => k.raise(status, flag('NOT_COVERED')));
    const handing = blend && k.constant('handing', blend(du));
    if (handing) {
      k.raise(status, handing);
      k.when(binary(handing, '!=', flag('OK')), () => k.set(frame.depth, 0));
    }
    // A setpoint out of reach is flagged, but the steady state that stands in for it is guarded.
    const conditions = isMovable(problem.family)
      ? [preview && is(preview.running, '==', 0), handing && binary(handing, '==', flag('OK'))]
      : [binary(binary(status, '&', flag('NOT_COVERED')), '==', flag('OK'))];
    const tests = conditions.filter((one) => one !== undefined);
    const covered = tests.length > 0 ? k.constant('covered', allOf(tests)) : undefined;
    (plan.tabled ? account.pay : account.payOrReplace)({ covered, lqr, du, u, trust });

    const given = [...entriesOf(z), ...entriesOf(du)];
    const next = k.array('next', A.length);
    k.setAll(
      entriesOf(next),
      M.beside(A, B).map((row) => dot(row, given)),
    );
    k.set(guard.expected, costs.storage(next));
    const watch = breach?.watch({ value, trust, following: account.following, covered });
    checkForecast(frame, [...given, ...entriesOf(next)], status, watch);
    if (model.unreachable.length > 0) k.when(is(frame.depth, '>', 1), () => k.set(frame.depth, 1));
  }

  const shortcut = takesShortcut(problem, model);
  return {
    init() {
      planner.init();
      guard.init();
      breach?.init();
    },
    retarget(rooms) {
      freeLevel(rooms);
      planner.retarget?.();
    },
    moved: guard.moved,
    control(z, u, status) {
      const value = k.constant('value', costs.storage(z));
      const du = k.array('du', m);
      k.setAll(entriesOf(du), feedback(storage.K, z));
      const reasons = [level && k.compare(value, '>', level), preview?.running].filter(
        (reason) => reason !== undefined,
      );
      const near = reasons.length > 0 ? anyOf(reasons) : undefined;
      if (!shortcut) return guarded({ z, value, du, status }, u, near);
      const plain = (): void => {
        k.comment(
          "No limit is near, so the LQR's input is the best, and there is nothing to guard.",
        );
        k.raise(status, frame.limit(du, u));
        k.set(frame.depth, problem.steps);
        guard.restart();
        k.note('value', near ? value : costs.inline(z));
      };
      if (near) k.when(near, () => guarded({ z, value, du, status }, u, near), plain);
      else plain();
    },
  };
}
