/** One kernel for a whole search: its allowance is set from outside, and it tells what it used. */
import type { Problem } from '../../model/problem.js';
import { effortOf } from '../../kernel/work.js';
import { compileToWasm } from '../../kernel/wasm.js';
import type { Kernel } from '../../kernel/syntax.js';
import { callerOf } from '../../kernel/calls.js';
import type { Compiled } from '../candidate.js';
import { type Tariff, allowanceOf } from './tariff.js';
import { type ActiveSetSettings, type ActiveSetPlan, mostRows } from './plan.js';
import { eases } from './rounding.js';
import { activeSetKernel } from './kernel/step.js';

/** The most that any sample used, over the runs since the allowance was set. */
export interface Usage {
  work: number;
  rows: number;
  /** Whether a sample was cut short on a run that can be met. */
  cut: boolean;
  /** The same on a run that cannot. */
  cutRough: boolean;
  /** The same without what was only kept back. */
  spent: number;
  /** What all samples together spent. */
  total: number;
}

export interface StandIn {
  /** Estimated instructions of a step without its plan. */
  fixed: number;
  allow(
    settings: ActiveSetSettings,
  ): Compiled & { usage(): Usage; left(): number; eased(): boolean };
}

/** Loads of constants, spills and calls, which the kernel's text does not show. */
const OVERHEAD = { factor: 1.25, entry: 50 };

export const fixedPart = (kernel: Kernel): number =>
  Math.ceil(OVERHEAD.factor * (effortOf(kernel) - (kernel.meter?.work ?? 0)) + OVERHEAD.entry);

const NOT_PLANNED = 2 ** 31 - 1;

/** It computes what each plan's own kernel does, bit for bit, if they differ only in their allowance. */
export function standIn(problem: Problem, plan: ActiveSetPlan, tariff: Tariff): StandIn {
  const capacity = mostRows(plan.model);
  const kernel = activeSetKernel(
    problem,
    { ...plan, settings: { ...plan.settings, capacity, work: 1, batch: 'arc' } },
    true,
  );
  const { functions, integer, reals } = compileToWasm(kernel);
  const [call, left, pivots] = [
    callerOf(functions),
    integer('left'),
    reals('compliance', capacity + 1),
  ];
  const keptBack = integer('kept_back');
  const ease = eases(problem, plan.model) ? reals('ease', 1) : [1];
  const fixed = fixedPart(kernel);
  return {
    fixed,
    allow(settings) {
      for (const [name, value] of Object.entries(allowanceOf(tariff, plan.model, settings)))
        integer(`allowed_${name}`)[0] = value;
      const usage = { work: 0, rows: 0, cut: false, cutRough: false, spent: 0, total: 0 };
      let run = { feasible: true, diverges: false };
      return {
        effort: fixed + settings.work,
        usage: () => usage,
        left: () => left[0],
        eased: () => ease[0] > 1,
        begin: (next) => void (run = next),
        call(name, ...inputs) {
          left[0] = NOT_PLANNED;
          const result = call(name, ...inputs);
          if (name !== 'step' || left[0] === NOT_PLANNED) return result;
          const used = settings.work - Math.max(0, left[0]);
          const spent = used - keptBack[0];
          usage.total += spent;
          usage.cut ||= run.feasible && left[0] < 0;
          usage.cutRough ||= !run.feasible && !run.diverges && left[0] < 0;
          if (run.feasible || (!run.diverges && left[0] >= 0))
            [usage.work, usage.spent] = [Math.max(usage.work, used), Math.max(usage.spent, spent)];
          // A slot's pivot stays until init, so the last that is set shows the fullest working set.
          if (!run.diverges) while (usage.rows < capacity && pivots[usage.rows] !== 0) usage.rows++;
          return result;
        },
      };
    },
  };
}
