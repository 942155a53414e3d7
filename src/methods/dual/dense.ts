/** The safeguard and what surrounds a plan, in double precision, sharing no code with the kernel. */
import * as M from '../../math/matrix.js';
import { Status } from '../../controller/api.js';
import type { Vector } from '../../math/matrix.js';
import {
  type Decision,
  type Planner,
  RETURNED,
  type Sample,
} from '../../simulate/reference/frame.js';
import { withTerminalSet } from '../../simulate/horizon-limit.js';
import type { Problem } from '../../model/problem.js';
import { stageLimits } from '../../model/stage-rows.js';
import {
  DOUBT,
  type GuardedPlan,
  JUMP,
  patienceOf,
  PENANCE,
  RETURN,
  STALL,
  Trust,
  watchesBreaches,
  KEPT,
} from './guard.js';
import { restOf, takesShortcut } from './model.js';

export interface Planned {
  du: Vector;
  trust: number;
  depth: number;
  status: number;
}

export abstract class DenseGuard implements Planner {
  private reserve = 0;
  private low = 0;
  private expected = -Infinity;
  private overruled = false;
  private aimMoved = false;
  /** While the LQR stands in: p(z) at its last progress, and the samples since. */
  private progress?: { p: number; idle: number };
  private stalls = 0;
  private breach = Infinity;
  /** The input that `expected` follows from, and the next z under it. */
  private predicted?: Record<'u' | 'next', Vector>;
  private familiar = 0;
  /** Of the last sample: V after the refill. */
  last = { V: 0 };

  constructor(
    protected readonly problem: Problem,
    private readonly guarded: GuardedPlan,
  ) {}

  /** The plan's first input if no limit is active. */
  protected abstract free(z: Vector): Vector;
  protected abstract plan(sample: Sample, p: number): Planned;
  protected abstract forget(): void;

  reset(): void {
    this.restart();
    [this.stalls, this.breach] = [0, Infinity];
  }

  private restart(): void {
    [this.expected, this.overruled, this.predicted] = [-Infinity, false, undefined];
  }

  moved(): void {
    this.aimMoved = true;
  }

  /** The plant goes on from the C's input. To predict from another would be a surprise, and refill the reserve. */
  adopt(field: string, values: Vector): void {
    if (field !== RETURNED || !this.predicted) return;
    const { u, next } = this.predicted;
    const moved = M.apply(this.problem.regulator.sample.B, M.minus(values, u));
    this.expected = M.quadratic(this.guarded.model.storage.P, M.plus(next, moved));
  }

  private review(p: number): void {
    const { reserve: factor, refill, familiar } = this.guarded.settings;
    const jumped = (from: number, to: number): boolean =>
      to > JUMP.factor * from + JUMP.floor * familiar;
    if (jumped(this.expected, p) || jumped(p, this.expected)) this.forget();
    if (jumped(this.expected, p))
      [this.low, this.reserve, this.familiar] = [p, factor * p, familiar];
    else {
      this.familiar = Math.min(
        familiar,
        this.familiar + DOUBT.regain * Math.abs(p - this.expected),
      );
      if (this.aimMoved) this.low += Math.max(0, p - this.expected);
      const rate = this.overruled ? Math.min(refill, PENANCE * factor) : refill;
      const earned = factor * Math.abs(p - this.expected) + rate * Math.max(0, this.low - p);
      [this.low, this.reserve] = [
        Math.min(this.low, p),
        Math.min(this.reserve + earned, factor * p),
      ];
    }
    this.aimMoved = false;
    this.last = { V: p + this.reserve + refill * this.low };
  }

  private overrule(): void {
    [this.overruled, this.progress] = [true, undefined];
    this.forget();
  }

  /** Decides whether the plan is back at the next sample, and gives the flags. */
  private standIn(p: number): number {
    const { reserve: factor } = this.guarded.settings;
    if (!this.progress && watchesBreaches(this.problem, this.guarded))
      this.familiar = Math.min(this.familiar, DOUBT.share * p);
    if (!this.progress || p < STALL.share * this.progress.p) this.progress = { p, idle: 0 };
    else this.progress.idle++;
    const stalled = this.progress.idle === patienceOf(this.problem) * 2 ** this.stalls;
    if (stalled) {
      [this.overruled, this.low, this.reserve] = [false, p, factor * p];
      this.stalls++;
    }
    if (p <= RETURN * this.familiar && this.reserve >= (factor * p) / 2)
      [this.overruled, this.stalls] = [false, 0];
    return Status.SHORTENED | (stalled ? Status.NOT_COVERED : 0);
  }

  /** If a limit that the clamp does not enforce breaks one sample on: how far out the first is then, in its sizes. */
  private forecast({ z, bounds }: Sample, du: Vector, next: Vector): number | undefined {
    const { clamp, stepTime, sampleTime } = this.problem;
    const broken = stageLimits(this.problem).flatMap(({ limit, index, rows, factor }) => {
      if (clamp && limit.clamped) return [];
      const { lower, upper, centre } = bounds[index];
      const point = rows.map(
        (row, j) =>
          M.dot(row.now, z) + M.dot(row.input, du) + M.dot(row.next, next) + (centre[j] ?? 0),
      );
      const value =
        limit.kind === 'norm'
          ? M.norm(point)
          : point[0] * (limit.kind === 'rate' ? stepTime / sampleTime : 1);
      const size = limit.size * factor;
      return Math.max(value - upper, lower - value) > KEPT * size ? [Math.abs(value) / size] : [];
    });
    return broken.at(0);
  }

  control(given: Sample): Decision {
    const sample = withTerminalSet(this.problem, given);
    const { z, bounds, limit, steady } = sample;
    const { model, settings } = this.guarded;
    const { P, K, S } = model.storage;
    const { steps, regulator } = this.problem;
    const [p, lqr] = [M.quadratic(P, z), M.apply(K, z)];
    const rest = restOf(this.problem, model);
    const clear =
      !sample.preview &&
      model.limits.every(({ index, reach }) => {
        const { lower, upper, centre } = bounds[index];
        const room = Math.min(upper - M.norm(centre), -lower);
        const radius = Math.max(room / reach, rest.radius);
        return reach === 0 || (room / reach > -rest.slack && Math.sqrt(p) <= radius);
      });
    if (clear && takesShortcut(this.problem, model)) {
      this.restart();
      this.last = { V: p };
      return { ...limit(lqr), depth: steps };
    }

    this.review(p);
    const plain = { du: this.free(z), trust: Trust.NONE, depth: steps, status: Status.OK };
    let following = !this.overruled;
    if (clear && following) this.forget();
    const planned: Planned = !following
      ? { ...plain, du: lqr, depth: 0, status: this.standIn(p) }
      : clear
        ? plain
        : this.plan(sample, p);
    const blended = sample.blend(planned.du);
    let depth = blended === planned.du ? planned.depth : 0;
    let decision = limit(blended);
    let status = planned.status | decision.status;
    const overdraws = (): boolean =>
      M.quadratic(S, M.minus(decision.du, lqr)) > this.reserve + 1e-290;

    const shaped = planned.du.some((value, i) => value !== plain.du[i]);
    if (steady && following) {
      const allowed = Math.max(
        settings.growth,
        shaped && planned.trust !== Trust.NONE ? settings.reserve : 0,
      );
      const grown = p > Math.max(this.familiar, allowed * this.low);
      const hopeless = sample.lost && this.problem.alarms.regions.length > 0;
      const needed = hopeless ? Trust.SOME : grown ? Trust.FULL : Trust.CONFLICT;
      const kept = shaped && planned.trust >= needed;
      if (grown && kept) status |= Status.NOT_COVERED;
      if ((grown || overdraws()) && !kept) {
        this.overrule();
        if (!this.guarded.tabled) [following, depth, decision] = [false, 0, limit(lqr)];
        status |= decision.status | (this.guarded.tabled ? Status.NOT_COVERED : Status.SHORTENED);
      }
    }
    if (steady && overdraws()) status |= Status.NOT_COVERED;
    if (steady)
      this.reserve = Math.max(0, this.reserve - M.quadratic(S, M.minus(decision.du, lqr)));
    else [this.low, this.reserve] = [Number.MAX_VALUE, Infinity];

    const next = M.plus(M.apply(regulator.sample.A, z), M.apply(regulator.sample.B, decision.du));
    [this.expected, this.predicted] = [M.quadratic(P, next), { u: decision.u, next }];
    const far = this.forecast(sample, decision.du, next);
    const broken = far !== undefined;
    if (broken) status |= Status.LIMIT;
    const worse = this.problem.alarms.regions.length > 0 || this.expected >= p;
    const watched = watchesBreaches(this.problem, this.guarded);
    const unfinished = watched && following && !(shaped && planned.trust >= Trust.CONFLICT);
    if (unfinished && steady && broken && far >= this.breach && worse) {
      this.overrule();
    }
    this.breach = far ?? Infinity;
    depth = broken ? 0 : M.clip(depth, 1, model.unreachable.length > 0 ? 1 : steps);
    return { ...decision, status, depth };
  }
}
