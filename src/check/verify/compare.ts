/** Holds what the C did against what it should have done. */
import {
  type Call,
  type CallResult,
  type Controller,
  type ControllerApi,
  fieldLength,
  stateLabels,
  Status,
  statusNames,
} from '../../controller/api.js';
import type { Design } from '../../design/design.js';
import { epsilonOf } from '../../kernel/numbers.js';
import * as M from '../../math/matrix.js';
import type { Vector } from '../../math/matrix.js';
import { inputSizes, adjustableLimits, limitValue } from '../../model/limits.js';
import type { Problem } from '../../model/problem.js';
import { isCoarse, resolutionOf } from '../../model/remainders.js';
import { RETURNED } from '../../simulate/reference/frame.js';
import type { Case } from './cases.js';
import { type Follower, Ties } from './ties.js';
import { methodOf } from '../../methods/list.js';

/** One call, with its place among the cases. */
export interface Step {
  call: Call;
  case: Case;
  /** The number of step calls before it in its case. */
  sample: number;
}

export interface Mismatch {
  case: string;
  sample: number;
  function: string;
  /** `u[0]`, `status`, or a member such as `mu[3][0]`. */
  value: string;
  found: string;
  expected: string;
}

export const stepsOf = (cases: Case[]): Step[] =>
  cases.flatMap((one) => {
    let samples = 0;
    return one.calls.map((call) => ({
      call,
      case: one,
      sample: call.function === 'step' ? samples++ : samples,
    }));
  });

function mismatch(step: Step, value: string, found: unknown, expected: unknown): Mismatch {
  const text = (given: unknown): string => (Object.is(given, -0) ? '-0' : String(given));
  return {
    case: step.case.name,
    sample: step.sample,
    function: step.call.function,
    value,
    found: text(found),
    expected: text(expected),
  };
}

export const describeMismatch = (m: Mismatch): string =>
  `in "${m.case}" at sample ${m.sample}, after ${m.function}: ${m.value} is ${m.found}, and should be ${m.expected}`;

/** The first input, status or member of the state whose bits differ. */
export function firstDifference(
  api: ControllerApi,
  steps: Step[],
  results: CallResult[],
  reference: Controller,
): Mismatch | undefined {
  for (const [i, found] of results.entries()) {
    const step = steps[i];
    const expected = reference.call(step.call.function, ...step.call.inputs);
    const input = expected.output.findIndex((value, j) => !Object.is(value, found.output[j]));
    if (input >= 0)
      return mismatch(step, `u[${input}]`, found.output[input], expected.output[input]);
    if (found.status !== expected.status)
      return mismatch(step, 'status', statusNames(found.status), statusNames(expected.status));
    const state = reference.state();
    const member = state.findIndex((value, j) => !Object.is(value, found.state[j]));
    if (member >= 0)
      return mismatch(step, stateLabels(api)[member], found.state[member], state[member]);
  }
  return undefined;
}

/** As a share of each input's size. */
export const toleranceOf = ({ plan, problem }: Design): number =>
  problem.precision === 'float64' ? 1e-7 : methodOf(plan).checks(problem, plan).tolerance;

/** The controller's own feedback paths. Replayed without the plant they may be unstable, so a follower takes them from the C. */
const FED_BACK = [
  'last_input',
  'in_transit',
  'past_inputs',
  'estimate',
  'bias',
  'integral',
  'integral_remainder',
  'input_remainder',
  'estimate_remainder',
];

function memberOf({ fields }: ControllerApi, state: Vector, name: string): Vector {
  const at = fields.findIndex((field) => field.name === name);
  const offset = fields.slice(0, at).reduce((total, field) => total + fieldLength(field), 0);
  return at < 0 ? [] : state.slice(offset, offset + fieldLength(fields[at]));
}

/** Pulls this many times an input's size mean that limits conflict. They cancel, rounding is amplified, and the rest of the case is extreme. */
const CONFLICT = 1000;

/** At most this many samples, and this share of those that plan, may part from the follower's steps. More is no tie. */
const PARTED = { samples: 8, share: 0.25 };

export interface Distance {
  largest: number;
  samples: number;
  ties: number;
  /** Samples at which a tie led to other steps or another depth, so that they were not compared. */
  parted: number;
  mismatch?: Mismatch;
}

/** The largest distance between the C's inputs and a follower's, and the first that is beyond `tolerance` or has other flags. */
export function largestDistance(
  { problem, plan }: Design,
  api: ControllerApi,
  steps: Step[],
  results: CallResult[],
  newFollower: () => Follower,
  tolerance: number,
): Distance {
  const { steady, regulator } = problem;
  const epsilon = epsilonOf(api.precision);
  // The rounding of a large setpoint is felt through the feedback, however small the moves are.
  const floor = steady.input.map(
    (u, j) =>
      8 *
      epsilon *
      (Math.abs(u) + M.dot(steady.state.map(Math.abs), regulator.lqr.K[j].map(Math.abs))),
  );
  const sizes = inputSizes(problem);
  const checks = methodOf(plan).checks(problem, plan);
  const follower = newFollower();
  const nudged = new Ties(problem, newFollower, M.plus(M.times(sizes, tolerance), floor));
  const result: Distance = { largest: 0, samples: 0, ties: 0, parted: 0 };
  let [planned, signature] = [0, 0];
  let [conflicted, firstParting]: [Case?, Mismatch?] = [];
  for (const [i, found] of results.entries()) {
    const step = steps[i];
    const member = (name: string): Vector => memberOf(api, found.state, name);
    const pulls = checks.pulls?.(member) ?? [];
    if (pulls.some((pull, j) => pull > CONFLICT * sizes[j])) conflicted = step.case;
    if (step.case.extreme || step.case === conflicted) continue;
    const expected = follower.call(step.call.function, ...step.call.inputs);

    const traits = step.call.function === 'step' ? [checks.path?.signature ?? '', 'depth'] : [];
    const theirs = (name: string): number =>
      name === 'depth' ? follower.call('depth').status : follower.member(name)[0];
    const parting = traits.find(
      (name) => member(name).length > 0 && member(name)[0] !== theirs(name),
    );
    if (parting) firstParting ??= mismatch(step, parting, member(parting)[0], theirs(parting));
    const before = signature;
    [signature = i] = member(traits[0] ?? '');
    planned += +(signature !== before || parting !== undefined);
    result.parted += +(parting !== undefined);
    const compared = parting === undefined || parting === 'depth';
    result.samples += +(compared && step.call.function === 'step');

    for (const [j, value] of compared ? expected.output.entries() : []) {
      const size = Math.max(sizes[j], Math.abs(value - steady.input[j]));
      const distance = Math.abs(found.output[j] - value) / size;
      if (!(distance <= tolerance + floor[j] / size))
        return {
          ...result,
          largest: distance,
          mismatch: mismatch(step, `u[${j}]`, found.output[j], value),
        };
      result.largest = Math.max(result.largest, distance);
    }
    const [members, exact] = [FED_BACK, checks.path?.members ?? []].map((names) =>
      names
        .map((name): [string, Vector] => [name, member(name)])
        .filter(([, values]) => values.length > 0),
    );
    if (step.call.function === 'step' && !(found.status & Status.REJECTED))
      members.push([RETURNED, found.output]);
    for (const [name, values] of [...members, ...exact]) follower.adopt(name, values);
    nudged.record({ ...found, call: step.call, member, members, exact });
    const isQuery = api.functions.some(({ name, query }) => query && name === step.call.function);
    const disputed = isQuery || !compared ? 0 : found.status ^ expected.status;
    if (nudged.unexplained(disputed) !== 0)
      return {
        ...result,
        mismatch: mismatch(step, 'status', statusNames(found.status), statusNames(expected.status)),
      };
    result.ties += +(disputed !== 0);
  }
  return result.parted > PARTED.samples + PARTED.share * planned
    ? { ...result, mismatch: firstParting }
    : result;
}

/** The first call of a case that was rejected. */
export function firstRejection(
  steps: Step[],
  results: CallResult[],
  one: Case,
): Mismatch | undefined {
  const at = results.findIndex(
    ({ status }, i) =>
      steps[i].case === one && steps[i].call.function !== 'depth' && status & Status.REJECTED,
  );
  return at < 0
    ? undefined
    : mismatch(steps[at], 'status', statusNames(results[at].status), 'without REJECTED');
}

/** The first input that is not finite, or is outside a limit that the clamp enforces. */
export function firstUnsafe(
  problem: Problem,
  steps: Step[],
  results: CallResult[],
): Mismatch | undefined {
  const all = adjustableLimits(problem.limits);
  const noState = M.filled(problem.steady.state.length);
  let [limits, last] = [all, problem.initialInput];
  for (const [i, { status, output: u }] of results.entries()) {
    const { function: name, inputs } = steps[i].call;
    if (name === 'init') [limits, last] = [all, problem.initialInput];
    if (['start', 'set_applied'].includes(name) && !(status & Status.REJECTED)) last = inputs[0];
    if (name === 'set_limits' && !(status & Status.REJECTED)) {
      limits = all.map((limit, j) => ({
        ...limit,
        min: limit.min > -Infinity ? inputs[0][j] : limit.min,
        max: limit.max < Infinity ? inputs[1][j] : limit.max,
      }));
    }
    if (name !== 'step') continue;
    const bad = u.findIndex((value) => !Number.isFinite(value));
    if (bad >= 0) return mismatch(steps[i], `u[${bad}]`, u[bad], 'finite');
    const enforced = limits.filter((limit) => problem.clamp && limit.clamped);
    const holds = (input: Vector, limit: (typeof all)[number]): boolean => {
      const value = limitValue(
        limit,
        noState,
        input,
        M.times(M.minus(input, last), 1 / problem.sampleTime),
      );
      // Where a step is too small for the input to show, it moves by whole roundings.
      const held = limit.kind === 'rate' ? Math.abs(last[limit.index]) : 0;
      const rounding =
        held > 0 && isCoarse(problem, limit, held)
          ? (resolutionOf(problem) * held) / problem.sampleTime
          : 0;
      return value >= limit.min - rounding && value <= limit.max + rounding;
    };
    // If new limits left the last input outside, not all of them can be met at once, and the range wins.
    const conflict = !enforced.every((limit) => holds(last, limit));
    const broken = enforced.find(
      (limit) => !holds(u, limit) && (limit.kind === 'input' || !conflict),
    );
    if (broken)
      return mismatch(steps[i], 'u', `[${u.join(', ')}]`, `within the limit of ${broken.name}`);
    last = u;
  }
  return undefined;
}
