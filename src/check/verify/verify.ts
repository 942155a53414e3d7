/** Runs the generated C, and checks that it computes what the references do. */
import { join } from 'node:path';
import { generate } from '../../design/generate.js';
import {
  type ControllerSources,
  type Replay,
  type Replayer,
  Status,
} from '../../controller/api.js';
import type { Design } from '../../design/design.js';
import { readBytes } from '../../io/files.js';
import { methodOf } from '../../methods/list.js';
import { counted } from '../../simulate/format.js';
import { ReferenceController } from '../../simulate/reference/frame.js';
import { createReplayer, type ReplayOptions } from '../replay/replayer.js';
import type { Target } from '../../controller/cores.js';
import { hardCases, scenarioCalls, shorteningCase } from './cases.js';
import {
  describeMismatch,
  firstDifference,
  firstRejection,
  firstUnsafe,
  largestDistance,
  type Mismatch,
  stepsOf,
  toleranceOf,
} from './compare.js';
import { tamperable } from './tamper.js';
import type { Follower } from './ties.js';

export interface VerifyOptions extends Pick<ReplayOptions, 'instructionLimit' | 'stallMs'> {
  target: Target;
  /** Check the C in this folder, generated earlier, in place of fresh C. */
  folder?: string;
  /** Run an unfused build somewhere else, such as on a board. */
  replayer?: (sources: ControllerSources) => Replayer;
}

export interface Check {
  name: string;
  passed: boolean;
  detail: string;
  mismatch?: Mismatch;
}

export interface Verification {
  name: string;
  target: Target;
  passed: boolean;
  /** Whether the folder that was checked differs from what this config, target and release generate. */
  stale: boolean;
  /** Where the C ran. */
  place: string;
  checks: Check[];
  /** What to try, if the failure may be only rounding. */
  advice?: string;
  samples: number;
  /** How many samples raised each flag: the paths that the cases reached. */
  flagged: Record<string, number>;
  /** The cost of a step, where the place counts it. */
  counts?: { unit: 'instructions' | 'cycles' | 'microseconds'; mean: number; worst: number };
}

/** A serial line is slow, so a board gets only the start of the scenario. */
const SAMPLES_ON_A_BOARD = 1000;
/** The dense reference is quadratic in the horizon; it follows each case until it has done about this many operations. */
const DENSE_BUDGET = 3e8;

const ROUNDING_ADVICE =
  'The C is bit for bit what was designed, but an input differs under other arithmetic. Limits that conflict amplify rounding in float32. If the config verifies with "precision": "float64", that is the cause.';

/** Whether all that fails is an input's distance from a reference that rounds differently. */
function onlyNearMisses([bitForBit, ...others]: Check[]): boolean {
  const failed = others.filter(({ passed }) => !passed);
  return (
    bitForBit.passed &&
    failed.length > 0 &&
    failed.every(({ name, mismatch }) => name !== 'safe inputs' && mismatch?.value.startsWith('u['))
  );
}

export async function verify(design: Design, options: VerifyOptions): Promise<Verification> {
  const { problem, plan } = design;
  const method = methodOf(plan);
  const { target, folder, replayer } = options;
  const fresh = generate(design, { target, allowUncertified: true });
  const read = (extension: string): string =>
    readBytes(join(folder!, `${problem.name}.${extension}`)).toString();
  const plain = folder ? { ...fresh, source: read('c'), header: read('h') } : fresh;
  // A board runs the very image that was built for it, so nothing can be added there.
  const generated =
    (!replayer && tamperable(plain, method.checks(problem, plan).tamper.member)) || plain;
  const { api } = generated;

  const scenario = {
    name: 'scenario',
    extreme: false,
    calls: scenarioCalls(design, generated, replayer && SAMPLES_ON_A_BOARD),
  };
  const steps = stepsOf([
    scenario,
    ...hardCases(design, generated),
    ...(generated === plain ? [] : [shorteningCase(design, generated)]),
  ]);
  const calls = steps.map(({ call }) => call);
  const run = (fused: boolean): Promise<Replay> =>
    createReplayer(generated, { ...options, fused })(calls);
  const [unfused, fused] = replayer
    ? [await replayer(generated)(calls)]
    : await Promise.all([run(false), run(true)]);

  const check = (
    name: string,
    replay: Replay,
    mismatch: Mismatch | undefined,
    detail: string,
  ): Check => {
    if (mismatch) return { name, passed: false, detail: describeMismatch(mismatch), mismatch };
    if (!replay.failure) return { name, passed: true, detail };
    const { case: where, sample, call } = steps[Math.min(replay.results.length, steps.length - 1)];
    return {
      name,
      passed: false,
      detail: `${replay.failure.kind} in "${where.name}" at sample ${sample}, in ${call.function}: ${replay.failure.message}`,
    };
  };
  const tolerance = toleranceOf(design);
  const near = (name: string, replay: Replay, follower: () => Follower, most = Infinity): Check => {
    const followed = [...replay.results.keys()].filter((i) => steps[i].sample < most);
    const { largest, samples, ties, parted, mismatch } = largestDistance(
      design,
      api,
      followed.map((i) => steps[i]),
      followed.map((i) => replay.results[i]),
      follower,
      tolerance,
    );
    return check(
      name,
      replay,
      mismatch,
      `${samples} samples within ${largest.toExponential(1)} of each input's size (tolerance ${tolerance.toExponential(0)}), with the same flags${ties > 0 ? ` but for ${counted(ties, 'tie')} at a threshold` : ''}${parted > 0 ? `; at ${counted(parted, 'sample')} a tie led to other steps` : ''}`,
    );
  };

  const stepped = unfused.results.flatMap((result, i) =>
    calls[i].function === 'step' ? [{ ...result, count: unfused.counts?.perCall[i] ?? 0 }] : [],
  );
  const denseWork = (problem.steps * (problem.plant.B.length + problem.plant.B[0].length)) ** 2;
  const rejection = firstRejection(steps, unfused.results, scenario);
  const rejections = rejection
    ? [
        {
          name: 'own scenario',
          passed: false,
          mismatch: rejection,
          detail: `${describeMismatch(rejection)}. Either the loop diverges, or the controller takes good values for absurd ones: see "impc simulate" and limits.measurement`,
        },
      ]
    : [];
  const checks = [
    check(
      'bit for bit',
      unfused,
      firstDifference(api, steps, unfused.results, generated.newController()),
      `inputs, statuses and state of ${stepped.length} samples equal the TypeScript reference (-ffp-contract=off)`,
    ),
    ...(fused ? [near('fused multiply-add', fused, () => generated.newController())] : []),
    near(
      'dense reference',
      unfused,
      () => new ReferenceController(problem, method.dense(problem, plan)),
      Math.max(20, DENSE_BUDGET / denseWork / 10),
    ),
    check(
      'safe inputs',
      unfused,
      firstUnsafe(problem, steps, unfused.results) ??
        (fused && firstUnsafe(problem, steps, fused.results)),
      `every input is finite${problem.clamp ? ' and within its limits' : ''}`,
    ),
    ...rejections,
  ];
  const flags = Object.entries(Status).filter(([, bit]) => bit > 0);
  const counts = stepped.map(({ count }) => count);
  return {
    name: api.name,
    target,
    passed: checks.every(({ passed }) => passed),
    stale: (['source', 'header'] as const).some(
      (file) => plain[file].replaceAll('\r\n', '\n') !== fresh[file],
    ),
    place: unfused.place,
    // One hang or lost line fails every check alike, and is told once.
    checks: checks.map((one, i) =>
      i > 0 && !one.passed && one.detail === checks[0].detail
        ? { ...one, detail: 'not completed, for the same reason' }
        : one,
    ),
    ...(api.precision === 'float32' && onlyNearMisses(checks) && { advice: ROUNDING_ADVICE }),
    samples: stepped.length,
    flagged: Object.fromEntries(
      flags.map(([name, bit]) => [name, stepped.filter(({ status }) => status & bit).length]),
    ),
    counts:
      unfused.counts && counts.length > 0
        ? {
            unit: unfused.counts.unit,
            mean: Math.round(counts.reduce((a, b) => a + b) / counts.length),
            worst: counts.reduce((a, b) => Math.max(a, b)),
          }
        : undefined,
  };
}
