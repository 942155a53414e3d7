/** What the trial runs showed that a user should know. */
import { shown } from '../model/signals.js';
import { type Candidate, givenOf, keepsUp, type Search } from '../methods/candidate.js';
import { type Plan, methodOf, METHODS } from '../methods/list.js';
import type { FarOutcome } from '../simulate/far-moves.js';
import { horizonThatArrives } from '../simulate/longer-horizon.js';
import { PROMISED } from '../simulate/quality.js';
import { measure } from '../simulate/metrics.js';
import { FAR_WORSE, LONGEST_RUN } from '../simulate/trials.js';
import { Status } from '../controller/api.js';
import { blockingWarnings } from './blocking.js';

/** Multiply-adds spent on looking for a horizon that is long enough: a second or two. */
const ADVICE_WORK = 8e8;

const percent = (share: number): string => `${shown(100 * share, 3)}%`;

function unusedKeys({ config }: Search, { plan }: Candidate<Plan>): string[] {
  const { keys: own, borrows = [] } = methodOf(plan);
  // Where impc chooses among methods, the budget is what it chose by.
  const used = [
    ...Object.keys(own),
    ...borrows,
    ...(config.controller.method === 'auto' ? ['budget'] : []),
  ];
  return METHODS.flatMap(({ name, keys }) =>
    Object.keys(givenOf(config, keys))
      .filter((key) => !used.includes(key))
      .map(
        (key) =>
          `controller.${key}: has no effect, as it belongs to ${name} and the method is ${plan.method}.`,
      ),
  );
}

function shortfall({ config, problem, trials }: Search, chosen: Candidate<Plan>): string[] {
  if (keepsUp(chosen) || trials.infeasibleRuns === trials.runs) return [];
  const [method, { costRatio, violation }] = [methodOf(chosen.plan), chosen.verdict];
  const cost = Number.isFinite(costRatio)
    ? `costs up to ${shown(costRatio, 4)} times exact MPC`
    : 'diverges where exact MPC does not';
  const limits =
    violation > PROMISED && Number.isFinite(costRatio)
      ? ` and breaks a limit by up to ${percent(violation)} of its size`
      : '';
  const fixed = Object.keys(givenOf(config, method.keys))
    .filter((key) => key !== 'budget' || typeof config.controller.budget === 'number')
    .map((key) => `controller.${key}`);
  let mend = `More work does not help; a smaller scenario.spread${problem.precision === 'float32' ? ', or "float64",' : ''} may.`;
  if (fixed.length > 0) mend = `Leaving out ${fixed.join(', ')} may do better.`;
  mend = method.remedy?.(problem) ?? mend;
  if (limits && !problem.clamp && problem.limits.some(({ clamped }) => clamped))
    mend = `controller.clamp is false, so even limits on inputs can break. ${mend}`;
  return [`the controller ${cost}${limits} on the runs checked. ${mend}`];
}

/** What exact MPC itself cannot do on the scenario, which is no fault of the controller. */
function beyondExactMpc({
  problem,
  trials: { exact, infeasibleAt, infeasible },
}: Search): string[] {
  const lost = exact.diverged || (exact.flagged.LOST > 0 && infeasible);
  const from = infeasibleAt === undefined ? '' : ` It loses feasibility at sample ${infeasibleAt}.`;
  const steps =
    infeasible && infeasibleAt !== 0 ? horizonThatArrives(problem, ADVICE_WORK) : undefined;
  const advice = steps ? ` With horizon.steps ${steps} it gets there within the limits.` : '';
  if (lost)
    return [
      `scenario: even exact MPC diverges on it.${from}${advice || ' The inputs may be too weak for this start, or the horizon too short.'}`,
    ];
  return problem.limits.flatMap(({ key, name, weight }, i) =>
    exact.violations[i] > PROMISED
      ? [
          `${key}: on the scenario even exact MPC breaks the limit of ${name}, by ${percent(exact.violations[i])} of its size.${weight ? ' Its weight allows that.' : from + advice}`,
        ]
      : [],
  );
}

function terminalSetMissed({ problem, trials: { infeasibleAt } }: Search): string[] {
  if (infeasibleAt === undefined || problem.terminalSet.every(({ weight }) => weight)) return [];
  return [
    `limits.terminal: at sample ${infeasibleAt} of the scenario no plan ends within it and keeps the other limits. It then gives way, and LIMIT is flagged. Lengthen the horizon, widen it, or give it a weight.`,
  ];
}

/** Tuning judges by cost and by the limits on the plant, so it would not notice. */
function terminalSetUnseen({ problem }: Search, { controller }: Candidate<Plan>): string[] {
  if (problem.terminalSet.length === 0) return [];
  const samples = Math.min(problem.scenario.samples, LONGEST_RUN);
  let short = 0;
  measure(problem, { ...problem.scenario, samples }, controller, ({ status, index }) => {
    const planned = index >= problem.handover && !(status & (Status.LIMIT | Status.REJECTED));
    if (planned && controller.call('depth').status < problem.steps) short++;
  });
  if (short === 0) return [];
  return [
    `limits.terminal: at ${short} of the scenario's ${samples} samples the plan stops before its last step, and so leaves the set out. Raise controller.budget, or set it to "exact".`,
  ];
}

function whyRough({ problem }: Search, { plan }: Candidate<Plan>): string {
  const [usual] = METHODS;
  if (plan.method !== usual.name)
    return ` Limits that conflict are more than ${plan.method} resolves; the method "${usual.name}" may follow it.`;
  return problem.precision === 'float32'
    ? ' Long stretches on a limit can be more than float32 resolves; precision "float64" may follow it.'
    : '';
}

export function tuningWarnings(
  search: Search,
  chosen: Candidate<Plan>,
  far: FarOutcome[],
): string[] {
  const avoidable = far.find(({ avoidable, end }) => avoidable && end === 'lost');
  return [
    ...unusedKeys(search, chosen),
    ...shortfall(search, chosen),
    ...beyondExactMpc(search),
    ...terminalSetMissed(search),
    ...terminalSetUnseen(search, chosen),
    ...blockingWarnings(search, chosen),
    ...(chosen.verdict.roughRatio > FAR_WORSE
      ? [
          `on a run that even exact MPC cannot meet, the controller does far worse than it.${whyRough(search, chosen)}`,
        ]
      : []),
    ...(avoidable
      ? [
          `from ${avoidable.factor} times as far as the scenario the controller loses the plant, where exact MPC and the clamped LQR do not. If such moves can happen, add them to scenario.starts.`,
        ]
      : []),
    ...(chosen.warnings ?? []),
    ...(methodOf(chosen.plan).warnings?.(chosen.plan) ?? []),
  ];
}
