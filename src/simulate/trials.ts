/** The runs on which a controller is held against exact MPC. */
import { type Controller, Status } from '../controller/api.js';
import * as M from '../math/matrix.js';
import type { Vector } from '../math/matrix.js';
import { type Random, seeded } from '../math/random.js';

import { room } from '../model/checks.js';
import { adjustableLimits } from '../model/limits.js';
import type { Problem } from '../model/problem.js';
import { nominalScenario, type Scenario } from '../model/scenario.js';
import { steadyState } from '../model/target.js';
import { ReferenceController } from './reference/frame.js';
import { clippedLqr, exactMpc } from './baselines.js';
import type { LoopSample } from './closed-loop.js';
import { ExactMpc } from './exact-mpc.js';
import { measure, type Metrics } from './metrics.js';
import { type Quality, PROMISED, qualityOf } from './quality.js';
import { type FarMove, farMoves } from './far-moves.js';

export type Progress = (message: string) => void;

interface Trial {
  scenario: Scenario;
  exact: Metrics;
  /** The excess cost and violation that are allowed. */
  allowed: number;
  /** False if even exact MPC cannot keep the limits on it. */
  feasible: boolean;
  infeasibleAt?: number;
  /** How many candidates have failed it; such runs are tried first. */
  failures: number;
}

export interface Verdict extends Quality {
  /** The worst excess as a multiple of what is allowed: at most 1 passes. */
  badness: number;
  /** The worst cost over exact MPC's on the runs that cannot be met. */
  roughRatio: number;
  /** Whether the safeguard stepped in, or withdrew its cover, on a run that exact MPC has no trouble with. */
  flagged: boolean;
}

/** A controller under trial. `begin` is told of each run before it starts. */
export interface Subject extends Pick<Controller, 'call'> {
  begin?(run: { feasible: boolean; diverges: boolean }): void;
}

/** A little of the promise is left for fused multiply-add, and in a family for the starts between those tried. */
const ALLOWED = {
  scenario: 0.0095,
  family: 0.005,
  /** Where the limits cannot be met there is no one best way to break them, so only a rough match is asked. */
  infeasible: 0.25,
};
/** Stands for the excess of a run that diverges. */
const WORST = 1e12;
/** A cost this many times exact MPC's is a failure, not a loss of quality. */
export const FAR_WORSE = 10;
export const LONGEST_RUN = 50_000;
/** The family grows until exact MPC has done `work` on it, and ends at `ceiling` even with fewer than the least. */
const FAMILY = { work: 2e8, least: 8, most: 64, ceiling: 1e9 };

const excessOf = ({ costRatio, violation }: Quality): number => Math.max(costRatio - 1, violation);

/** Pushes a draw from [−1, 1] towards the ends, where the hard starts are. */
const outward = (draw: number): number => Math.sign(draw) * Math.sqrt(Math.abs(draw));

export class Trials {
  /** Whether even exact MPC cannot keep the limits on the scenario. */
  readonly infeasible: boolean;
  /** The first sample of the scenario at which no plan meets every limit. */
  readonly infeasibleAt?: number;
  /** The largest errors z that exact MPC met, one for each run. Where it lost the plant, the first. */
  private readonly peaks: Vector[] = [];
  private readonly trials: Trial[] = [];
  private readonly yardstick: Controller;
  /** The largest error of each state on the scenario. */
  private readonly span: Vector;

  constructor(
    private readonly problem: Problem,
    readonly spread: number,
    progress: Progress,
  ) {
    progress('running exact MPC on the scenario');
    const solver = new ExactMpc(problem, true);
    this.yardstick = new ReferenceController(problem, solver);
    this.span = M.filled(problem.plant.A.length);
    const scenario = {
      ...problem.scenario,
      samples: Math.min(problem.scenario.samples, LONGEST_RUN),
    };
    const exact = this.addRun(scenario, ({ x, steady }) =>
      x.forEach(
        (value, i) => (this.span[i] = Math.max(this.span[i], Math.abs(value - steady.state[i]))),
      ),
    );
    this.infeasibleAt = this.trials[0].infeasibleAt;
    this.infeasible = !this.trials[0].feasible;
    scenario.starts?.forEach((initialState, i) => {
      progress(`running exact MPC from scenario.starts[${i}]`);
      this.addRun({ ...scenario, initialState });
    });
    if (exact.diverged || M.isZero(this.span))
      this.span = exact.diverged
        ? M.minus(scenario.initialState, problem.steady.state).map(Math.abs)
        : problem.scale.state;

    const random = seeded(1);
    const wanted = (member: number): boolean =>
      (member < FAMILY.least && solver.work < FAMILY.ceiling) ||
      (member < FAMILY.most && solver.work < FAMILY.work);
    for (let member = 0; spread > 1 && wanted(member); member++) {
      progress(`running exact MPC from start ${member + 1}`);
      this.addMember(member, random);
    }
  }

  get runs(): number {
    return this.trials.length;
  }

  /** Exact MPC on the scenario. */
  get exact(): Metrics {
    return this.trials[0].exact;
  }

  /** Whether the clamped LQR does far worse than exact MPC on the scenario, and does not settle. */
  get lqrFails(): boolean {
    const { problem } = this;
    const [{ scenario, exact }] = this.trials;
    if (exact.diverged || !problem.limits.some(({ clamped }) => clamped)) return false;
    const own = measure(problem, scenario, clippedLqr(problem));
    return own.diverged || (own.cost > FAR_WORSE * exact.cost && own.settlingTime === undefined);
  }

  /** Far moves in the scenario's own direction, or if it starts at rest, in that of its largest errors. */
  get far(): FarMove[] {
    const error = M.minus(this.problem.scenario.initialState, this.problem.steady.state);
    return farMoves(this.problem, M.isZero(error) ? this.peaks[0].slice(0, error.length) : error);
  }

  /** How many runs even exact MPC cannot keep the limits on. */
  get infeasibleRuns(): number {
    return this.trials.filter(({ feasible }) => !feasible).length;
  }

  /** The largest z'Pz that the runs are about. */
  largestError(P: M.Matrix): number {
    return (
      Math.max(0, ...this.peaks.map((z) => M.quadratic(P, z))) || this.problem.scale.level ** 2
    );
  }

  /** Keeps the error at which the LQR's cost to go is largest. */
  private peakWatch(): { error: Vector; see(sample: LoopSample): void } {
    const { P } = this.problem.regulator.lqr;
    let most = -1;
    return {
      error: [],
      see({ x, steady, applied, change, integral }) {
        const z = [...M.minus(x, steady.state), ...integral];
        if (P.length > z.length) z.push(...M.minus(M.minus(applied, change), steady.input));
        const value = M.quadratic(P, z);
        if (value > most) [most, this.error] = [value, z];
      },
    };
  }

  /** A run that the config gives, which counts whether or not exact MPC can cope with it. */
  private addRun(scenario: Scenario, observe?: (sample: LoopSample) => void): Metrics {
    const [peak, first] = [this.peakWatch(), this.peakWatch()];
    const yardstick = exactMpc(this.problem);
    let infeasibleAt: number | undefined;
    const exact = measure(this.problem, scenario, yardstick, (sample) => {
      const planned = !(sample.status & Status.REJECTED) && sample.index >= this.problem.handover;
      if (
        planned &&
        sample.status & Status.NOT_COVERED &&
        yardstick.call('depth').status < this.problem.steps
      )
        infeasibleAt ??= sample.index;
      peak.see(sample);
      if (sample.index === 0) first.see(sample);
      observe?.(sample);
    });
    const broken = Math.max(0, ...exact.violations);
    const lost = exact.diverged || (exact.flagged.LOST > 0 && exact.settlingTime === undefined);
    const feasible = !lost && !(infeasibleAt !== undefined && broken > PROMISED);
    const rough = exact.diverged ? Infinity : ALLOWED.infeasible * Math.max(1, broken);
    this.trials.push({
      scenario,
      exact,
      feasible,
      infeasibleAt,
      allowed: feasible ? ALLOWED.scenario : rough,
      failures: 0,
    });
    this.peaks.push(feasible || exact.settlingTime !== undefined ? peak.error : first.error);
    return exact;
  }

  /** A start and a setpoint, drawn in towards the scenario's reference until exact MPC can cope. */
  private addMember(member: number, random: Random): void {
    const { problem, spread, span } = this;
    const { steady, tracked, target, disturbance } = problem;
    const error = M.minus(problem.scenario.initialState, steady.state);
    // The scenario's own direction both ways; then what it starts with, varied; then every state.
    const sizes = error.map((value, i) =>
      member % 2 || M.isZero(error) ? Math.max(Math.abs(value), span[i] / 2) : value,
    );
    const offset =
      member < 2 && !M.isZero(error)
        ? M.times(error, member ? -spread : spread)
        : sizes.map((value) => value * spread * outward(random.uniform(-1, 1)));
    const shift =
      member % 4 >= 2
        ? M.apply(
            tracked,
            span.map((value) => value * random.uniform(-spread, spread)),
          )
        : undefined;

    // Most of a start that cannot be met is its distance from any equilibrium, so that part shrinks faster.
    const resting = M.minus(
      steadyState(target, M.plus(problem.reference, M.apply(tracked, offset)), disturbance).state,
      steady.state,
    );
    const reachable = resting.every(
      (value, i) =>
        Math.abs(value) <= 2 * spread * Math.max(span[i], 1e-6 * problem.scale.state[i]),
    );
    const restless = reachable ? M.minus(offset, resting) : M.filled(offset.length);
    for (
      let [share, unrest] = [1, 1];
      share > 0.2;
      [share, unrest] = [0.8 * share, 0.6 * unrest * Math.sqrt(unrest)]
    ) {
      let aim = steady;
      for (let part = share; shift && aim === steady && part > 0.1; part /= 2) {
        const moved = steadyState(
          target,
          M.plus(problem.reference, M.times(shift, part)),
          disturbance,
        );
        if (
          adjustableLimits(problem.limits).every((limit) => room({ steady: moved }, limit) > 0.05)
        )
          aim = moved;
      }
      const start = M.plus(
        aim.state,
        M.times(M.minus(offset, M.times(restless, 1 - unrest)), share),
      );
      for (const { kind, index, min, max } of problem.limits)
        if (kind === 'state') start[index] = M.clip(start[index], min, max);
      const scenario = {
        ...nominalScenario(
          problem,
          start,
          aim === steady ? undefined : M.apply(tracked, aim.state),
        ),
        samples: this.trials[0].scenario.samples,
      };

      const costToGo = (x: Vector): number =>
        M.quadratic(
          problem.regulator.lqr.P.slice(0, x.length).map((row) => row.slice(0, x.length)),
          M.minus(x, aim.state),
        );
      let [last, feasible] = [start, true];
      const peak = this.peakWatch();
      const exact = measure(problem, scenario, this.yardstick, (sample, { cost }) => {
        const { index, next, status } = sample;
        peak.see(sample);
        last = next;
        feasible = !(status & Status.NOT_COVERED);
        return !feasible || (index % 10 === 9 && costToGo(next) < 1e-5 * cost);
      });
      if (!feasible || exact.diverged || !(costToGo(last) < costToGo(start))) continue;
      this.peaks.push(peak.error);
      this.trials.push({
        scenario: {
          ...scenario,
          samples: Math.min(scenario.samples, Math.ceil(1.2 * exact.samples)),
        },
        exact,
        allowed: ALLOWED.family,
        feasible,
        failures: 0,
      });
      return;
    }
  }

  /** Allows each run a little more than this controller, the best there is, needs on it. */
  settleFor(controller: Pick<Controller, 'call'>): void {
    for (const trial of this.trials) {
      const excess = excessOf(
        qualityOf(measure(this.problem, trial.scenario, controller), trial.exact),
      );
      if (excess > trial.allowed)
        trial.allowed =
          excess < PROMISED ? Math.max(excess, ALLOWED.scenario) : Math.min(WORST, 1.1 * excess);
    }
  }

  /**
   * `extent`: every run; the scenario alone; the runs that some candidate has failed; or every run
   * until the first moment of failure, which is quick but leaves the figures of a failure incomplete.
   */
  judge(controller: Subject, extent: 'all' | 'scenario' | 'hard' | 'until-failure'): Verdict {
    const verdict: Verdict = {
      costRatio: 0,
      violation: 0,
      badness: 0,
      roughRatio: 0,
      flagged: false,
    };
    const chosen = this.trials.filter((trial, i) =>
      extent === 'scenario' ? i === 0 : extent !== 'hard' || trial.failures > 0,
    );
    for (const trial of chosen.toSorted((a, b) => b.failures - a.failures)) {
      const badnessOf = (own: Metrics): number =>
        Math.min(WORST, excessOf(qualityOf(own, trial.exact))) / trial.allowed;
      const failed = ({ index }: LoopSample, own: Metrics): boolean =>
        index % 4 === 3 && badnessOf(own) > 1;
      controller.begin?.({ feasible: trial.feasible, diverges: trial.exact.diverged });
      const own = measure(
        this.problem,
        trial.scenario,
        controller,
        extent === 'until-failure' ? failed : undefined,
      );
      const { costRatio, violation } = qualityOf(own, trial.exact);
      // A run that cannot be met has no optimum to compare with, so it counts only if there is no other.
      if (trial.feasible || this.infeasibleRuns === this.runs) {
        verdict.costRatio = Math.max(verdict.costRatio, own.diverged ? Infinity : costRatio);
        verdict.violation = Math.max(verdict.violation, violation);
      }
      if (!trial.feasible && !trial.exact.diverged)
        verdict.roughRatio = Math.max(verdict.roughRatio, costRatio);
      verdict.badness = Math.max(verdict.badness, badnessOf(own));
      verdict.flagged ||=
        trial.feasible &&
        own.flagged.SHORTENED + own.flagged.NOT_COVERED > trial.exact.flagged.NOT_COVERED;
      if (extent === 'until-failure' && verdict.badness > 1) {
        trial.failures++;
        break;
      }
    }
    return verdict;
  }
}
