/** How much float32 blurs a plan. Nearly dependent rows amplify rounding, and a factor that is kept holds on to it. */
import { inputSizes } from '../../model/limits.js';
import * as M from '../../math/matrix.js';
import type { Problem } from '../../model/problem.js';
import { measure } from '../../simulate/metrics.js';
import { shown } from '../../model/signals.js';
import type { Candidate } from '../candidate.js';
import type { StandIn } from './stand-in.js';

type Subject = ReturnType<StandIn['allow']>;

/** What is let pass: a share of an input's size, and a share of the planned samples that take other steps. */
const SHARP = { input: 1e-4, parted: 0.08 };
const SAMPLES = 200;

export interface Blur {
  /** At most 1 is sharp. */
  score: number;
  /** The largest difference of an input, as a share of its size, on a sample that took the same steps. */
  gap: number;
}

/** Runs the start of the scenario, and gives `twin`, which is in float64, the same calls. */
export function blurOf(problem: Problem, own: Subject, twin: Subject): Blur {
  const { scenario } = problem;
  const sizes = inputSizes(problem);
  let [gap, planned, parted, before] = [0, 0, 0, 0];
  const call: Subject['call'] = (name, ...inputs) => {
    const wasEased = own.eased();
    const [ours, theirs] = [own, twin].map((one) => one.call(name, ...inputs));
    // Eased leaks are float32's own remedy, which its twin does without.
    if (name !== 'step' || wasEased || own.eased()) return ours;
    planned += +(own.left() !== before || own.left() !== twin.left());
    before = own.left();
    if (own.left() !== twin.left()) parted++;
    else
      gap = Math.max(gap, M.largest(ours.output.map((u, j) => (u - theirs.output[j]) / sizes[j])));
    return ours;
  };
  measure(problem, { ...scenario, samples: Math.min(scenario.samples, SAMPLES) }, { call });
  return { score: Math.max(gap / SHARP.input, parted / (4 + SHARP.parted * planned)), gap };
}

/** A user is told of a gap beyond this, which is also the tolerance of `verify`. */
export const NOTICEABLE = 1e-3;

export function warnedOf<Tuned extends Candidate>({ gap }: Blur, tuned: Tuned): Tuned {
  if (gap <= NOTICEABLE) return tuned;
  const warning = `precision: on the scenario, rounding in float32 moves an input by up to ${shown(100 * gap, 2)}% of its size. If that matters, or "impc verify" fails, set it to "float64".`;
  return { ...tuned, warnings: [warning] };
}
