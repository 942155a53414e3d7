/** The `active-set` method as a planner behind the safeguard. */
import {
  allOf,
  at,
  constantOf,
  entriesOf,
  flag,
  int,
  real,
  select,
} from '../../../kernel/expressions.js';
import { is, minus, times } from '../../../kernel/integers.js';
import type { Expression, Kernel, Reference } from '../../../kernel/syntax.js';
import { type PlannerCode, type Planning, guardedCode } from '../../dual/kernel/sample.js';
import { feedforward } from '../../dual/kernel/costate.js';
import { Trust } from '../../dual/guard.js';
import type { Problem } from '../../../model/problem.js';
import { clear, type Frame, type MethodCode } from '../../frame/context.js';
import { workingSetSteps } from './working-set.js';
import { refreshSteps } from './refresh.js';
import { triangleRoutines } from './triangles.js';
import { meteredCalls } from './meter.js';
import { whileEased } from './easing.js';
import { membersOf, Warmth } from './members.js';
import { horizonSteps } from './horizon.js';
import { driverRoutine, DRIVER } from './driver.js';
import { tariffOf, allowanceOf, type Allowance } from '../tariff.js';
import { batchOf, canConflict, type ActiveSetPlan } from '../plan.js';
import { assemble } from '../../frame/kernel.js';
import type { Builder } from '../../../kernel/builder.js';
import { placeEdges } from './edges.js';
import { pickSteps } from './pick.js';

const STAGES =
  'Constants of each stage. gain: the feedback K. response: how the input gives way to a pull on it.';

/** Lists of one length share a loop, which keeps the code small. */
function clearAll(k: Builder, members: Reference[]): void {
  for (const length of new Set(members.map(({ variable }) => variable.shape[0]))) {
    const alike = members.filter(({ variable }) => variable.shape[0] === length);
    if (length === undefined) alike.forEach((member) => clear(k, member));
    else k.range('a', 0, length, (a) => alike.forEach((member) => clear(k, at(member, a))));
  }
}

/** With no limit to keep or no work to spend, the plan is the horizon's own feedback and what a preview adds. */
function freePlanner(frame: Frame, { model }: ActiveSetPlan): PlannerCode {
  const { k, problem, preview } = frame;
  const plan = ({ du }: Planning): void => {
    const lead = k.array('lead', problem.steps, model.storage.S.length);
    feedforward(frame, model, k.table('stages', STAGES), lead);
    entriesOf(du).forEach((error, j) => k.increase(error, at(lead, 0, j)));
    if (model.rows.length === 0) k.set(frame.depth, problem.steps);
  };
  return { init() {}, forget() {}, plan: preview && plan };
}

/** With `adjustable`, the allowance is read from members named `allowed_…`, so that one kernel serves a whole search, and `kept_back` tells of the spare work. */
function planner(frame: Frame, plan: ActiveSetPlan, adjustable: boolean): PlannerCode {
  const { k, problem } = frame;
  const { model, settings } = plan;
  if (model.rows.length === 0 || settings.work === 0) return freePlanner(frame, plan);
  const tariff = tariffOf(problem, model);
  const allowance = Object.fromEntries(
    Object.entries(allowanceOf(tariff, model, settings)).map(([name, value]) => [
      name,
      adjustable ? k.field(`allowed_${name}`, 'int', [], name) : int(value),
    ]),
  ) as Record<keyof Allowance, Expression>;
  const keptBack = adjustable && k.field('kept_back', 'int', [], 'Work that was not offered.');
  const c = membersOf(frame, plan);
  const batch = batchOf(plan);
  const context = {
    frame,
    plan,
    c,
    arcs: batch.endsWith('arc'),
    widens: batch === 'stage' || (adjustable && batch !== 'none'),
    polishes: adjustable || !!settings.polish,
  };
  const stages = k.table('stages', STAGES);
  const edges = k.table(
    'edges',
    "Constants of each edge. size, per_size: its limit's size, signed, and 1 over that. side: the size, or 0 for an equality. leak: how far it gives way to a multiplier of 1. correction: what a breach of one size then does to the plan.",
  );
  const triangles = triangleRoutines(context);
  const steps = {
    ...workingSetSteps(context, edges, triangles, allowance),
    ...refreshSteps(context, edges, triangles.forward),
    ...horizonSteps(context, stages),
    ...pickSteps(context, edges),
  };
  const solve = driverRoutine(context, steps, tariff, allowance);
  const lead =
    c.lead &&
    k.routine(
      { name: 'look_ahead', purpose: "Notes what the coming setpoints add to each stage's input." },
      () => feedforward(frame, model, stages, c.lead!),
    );
  const reset = k.routine(
    {
      name: 'reset',
      purpose: 'Empties the working set, and clears all that does not follow from the aim.',
    },
    () =>
      clearAll(
        k,
        Object.values(c).filter((member) => member !== c.edges && member !== c.centre),
      ),
  );
  k.meter = {
    driver: DRIVER,
    work: settings.work,
    calls: () => meteredCalls(tariff, settings.capacity, problem.steps),
  };

  function solveInTurn(warmth: Expression): void {
    const [cold, plain] = [allowance.warmRows, allowance.hedges].map(
      (one) => constantOf(one) === 0,
    );
    if (cold && plain) return k.set(c.left, solve(allowance.work, 0));
    k.comment(
      'Start warm if possible. If a warm start or an arc leads nowhere, the work kept back solves the first stage from nothing.',
    );
    const [most, spare] = [
      k.variable('most', int(0)),
      k.variable('spare', times(allowance.hedges, allowance.spare)),
    ];
    if (!cold)
      k.when(
        allOf([
          is(warmth, '==', Warmth.FULL),
          is(c.count, '>', 0),
          ...(adjustable ? [is(allowance.warmRows, '>', 0)] : []),
        ]),
        () => k.setAll([most, spare], [allowance.warmRows, allowance.spare]),
      );
    if (keptBack) k.set(keptBack, spare);
    k.set(c.left, solve(minus(allowance.work, spare), most));
    k.when(allOf([is(c.reached, '==', 0), is(spare, '>', 0)]), () => {
      k.run(solve(spare, 0));
      k.set(c.left, -1);
    });
  }

  return {
    init: () => k.run(reset()),
    retarget: () => placeEdges(context),
    forget: () => k.set(c.warm, Warmth.NONE),
    plan({ z, value, du, status, trust }) {
      if (lead) k.run(lead());
      k.setAll(entriesOf(c.start), entriesOf(z), 'alone');
      clear(k, c.kept);
      k.set(c.reached, 0);
      const warmth = k.constant('warmth', c.warm);
      k.set(c.warm, Warmth.FULL);
      whileEased(context, warmth, value, () => solveInTurn(warmth));
      entriesOf(du).forEach((error, j) =>
        k.increase(error, at(c.kept, j), c.lead ? at(c.lead, 0, j) : 0),
      );
      k.comment('A plan that went further than it keeps the limits has let one give way.');
      if (canConflict(problem, model))
        k.when(is(frame.depth, '<', c.reached), () => k.raise(status, flag('LIMIT')));
      k.when(is(c.reached, '>', 0), () => k.set(trust, Trust.SOME));
      k.when(is(c.reached, '==', problem.steps), () =>
        k.set(
          trust,
          select(is(frame.depth, '==', problem.steps), int(Trust.FULL), int(Trust.CONFLICT)),
        ),
      );
    },
  };
}

/** The frame with a bound for each of `plannedLimits`. */
function withTerminalSet(frame: Frame): Frame {
  const side = (value: number): Expression | undefined =>
    Number.isFinite(value) ? real(value) : undefined;
  const added = frame.problem.terminalSet.map(({ min, max }) => ({
    lower: side(min),
    upper: side(max),
    centre: [],
    room: () => real(Math.min(-min, max)),
  }));
  return { ...frame, bounds: [...frame.bounds, ...added] };
}

export function activeSetCode(given: Frame, plan: ActiveSetPlan, adjustable = false): MethodCode {
  const frame = withTerminalSet(given);
  return guardedCode(frame, plan, () => planner(frame, plan, adjustable));
}

export const activeSetKernel = (
  problem: Problem,
  plan: ActiveSetPlan,
  adjustable = false,
): Kernel => assemble(problem, (frame) => activeSetCode(frame, plan, adjustable));
