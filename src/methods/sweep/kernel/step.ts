/** The `sweep` method as a planner behind the safeguard. */
import { mul, sum } from '../../../kernel/expressions.js';
import { type PlannerCode, guardedCode } from '../../dual/kernel/sample.js';
import type { Problem } from '../../../model/problem.js';
import type { Kernel } from '../../../kernel/syntax.js';
import { clear, type Frame, HUGE, type MethodCode, TINY } from '../../frame/context.js';
import { type SweepPlan, STALE } from '../plan.js';
import { assemble } from '../../frame/kernel.js';
import { planRoutine } from './plan.js';

function sweepPlanner(frame: Frame, plan: SweepPlan): PlannerCode {
  const { k, problem, preview } = frame;
  const count = plan.model.rows.length;
  if (count === 0) {
    const lead = preview && planRoutine(frame, plan, undefined);
    return {
      init() {},
      forget() {},
      plan: lead && (({ z, du, trust }) => k.set(trust, lead(z, du))),
    };
  }
  const warm = k.field(
    'planned_at',
    'real',
    [],
    'p(z) when the multipliers were last swept; 0 if they are clear.',
  );
  const mu = k.field(
    'mu',
    'real',
    [problem.steps, count],
    'One signed multiplier for each stage and limited row.',
  );
  const zero = k.routine({ name: 'forget', purpose: 'Sets the multipliers to zero.' }, () => {
    clear(k, mu);
    k.set(warm, 0);
  });
  const sweep = planRoutine(frame, plan, mu);
  return {
    init: () => k.run(zero()),
    // Clearing is left to the next plan, so that no path does it twice.
    forget: () => k.set(warm, HUGE),
    plan({ z, value, du, trust }) {
      k.comment(
        'Multipliers from a far larger error, such as a glitch, would take long to unwind.',
      );
      k.when(k.compare(warm, '>', mul(STALE, value)), () => k.run(zero()));
      k.set(trust, sweep(z, du));
      k.set(warm, sum(value, TINY[k.precision]));
    },
  };
}

export const sweepCode = (frame: Frame, plan: SweepPlan): MethodCode =>
  guardedCode(frame, plan, () => sweepPlanner(frame, plan));

export const sweepKernel = (problem: Problem, plan: SweepPlan): Kernel =>
  assemble(problem, (frame) => sweepCode(frame, plan));
