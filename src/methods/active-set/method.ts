/** A dual active-set method that takes the earliest violated stage first, so that it can stop at any time. */
import { shown } from '../../model/signals.js';
import type { Problem } from '../../model/problem.js';
import { bytesOf } from '../../kernel/numbers.js';
import { type Pace, secondsPerInstruction } from '../../controller/cores.js';
import { percent, counted } from '../../simulate/format.js';
import {
  type DualProof,
  proveGuarded,
  PROOF_TOLERANCES,
  guardedClaims,
  describeProof,
  ABOUT_V,
} from '../dual/proof.js';
import { unreachableWarnings, dualModel, pullsOnInputs } from '../dual/model.js';
import { GUARD_TAMPER, guardedLyapunov } from '../dual/kernel/safeguard.js';
import type { Method } from '../method.js';
import { NOTICEABLE } from './blur.js';
import { tuneActiveSet } from './tune.js';
import { type ActiveSetPlan, hasNorms, widthOf } from './plan.js';
import { activeSetPanel } from './panel.js';
import { ACTIVE_SET_KEYS, ACTIVE_SET_SETTINGS, honours } from './keys.js';
import { activeSetCode } from './kernel/step.js';
import { DenseActiveSet, WORKING_SET } from './dense.js';

/** The lists of the working set, each with one entry a slot. */
const LISTS = { real: 5, int: 2 };

function describeWork(problem: Problem, { settings, model }: ActiveSetPlan, pace: Pace): string[] {
  const { budget, capacity } = settings;
  const seconds = budget * secondsPerInstruction(pace, problem.precision);
  const time = seconds < 1e-3 ? `${shown(1e6 * seconds, 2)} µs` : `${shown(1e3 * seconds, 2)} ms`;
  const reals =
    (capacity * (capacity - 1)) / 2 +
    (capacity + 1) * (LISTS.real + (hasNorms(model) ? 1 + widthOf(model) : 0));
  const bytes = reals * bytesOf(problem.precision) + (capacity + 1) * LISTS.int * 4;
  return [
    `  time       about ${time} a sample at most on a ${pace.target} at ${pace.clockMHz} MHz, ${percent(+shown(seconds / problem.sampleTime, 2))} of the sample time (estimated)`,
    ...(capacity > 0
      ? [
          `  RAM        ${bytes} B for a working set of ${counted(capacity, 'row')}, within the state below`,
        ]
      : []),
  ];
}

export const activeSet: Method<ActiveSetPlan, DualProof> = {
  name: 'active-set',
  keys: ACTIVE_SET_KEYS,
  borrows: ['tolerance', 'softness', 'reserve'],
  honours,
  settings: ACTIVE_SET_SETTINGS,
  cannotTake: (problem) => problem.cost.huber && 'weights.huber',

  usesSpread: true,
  tune: tuneActiveSet,
  warnings: unreachableWarnings,

  planOf: (problem, settings) => ({ method: 'active-set', settings, model: dualModel(problem) }),
  prove: (_, problem, plan) => proveGuarded(problem, plan),
  tolerances: PROOF_TOLERANCES,
  claims: guardedClaims,
  describeSettings: ({ budget, work, capacity, start, batch, polish, reserve }) =>
    `active-set: a budget of ${budget} instructions, ${work > 0 ? `at most ${counted(capacity, 'row')}, started ${start}${batch === 'none' ? '' : `, added by ${batch}`}${polish ? ', polished' : ''}` : 'none of them for a plan'}, reserve ${reserve}`,
  describeWork,
  describeMargin: describeProof,

  code: (frame, plan) => activeSetCode(frame, plan),
  dense: (problem, plan) => new DenseActiveSet(problem, plan),
  checks: (_, { model }) => ({
    tolerance: NOTICEABLE,
    pulls: (member) => pullsOnInputs(model, member('mu')),
    path: {
      signature: 'left',
      members: [...WORKING_SET, 'warm', 'ease', 'left', 'side', 'compliance', 'factor'],
    },
    tamper: GUARD_TAMPER,
  }),

  lyapunov: guardedLyapunov,
  aboutLyapunov: ABOUT_V,
  tradeOff: activeSetPanel,
};
