/** LIMIT and LOST, from their definitions. */
import * as M from '../../math/matrix.js';
import type { Vector } from '../../math/matrix.js';
import { GROWTH } from '../../model/alarms/growth.js';
import { edgeValue } from '../../model/alarms/recovery.js';
import { type Limit, limitValue, onInputsAlone } from '../../model/limits.js';
import type { Problem } from '../../model/problem.js';
import { mayBeCoarse, resolutionOf } from '../../model/remainders.js';

/** `seen` is missing if the measurement was rejected. */
export function breaksLimit(
  problem: Problem,
  limits: Limit[],
  { u, last, acting }: Record<'u' | 'last' | 'acting', Vector>,
  seen?: { measured: Vector; state: Vector },
): boolean {
  const rate = M.times(M.minus(u, last), 1 / problem.sampleTime);
  return problem.alarms.gauges.some(({ limit: place, direct, rows, margin }) => {
    const limit = { ...limits[place], rows };
    const ofInputs = onInputsAlone(limit);
    if (!ofInputs && !seen) return false;
    const x = ofInputs ? rows[0].state : direct ? seen!.measured : seen!.state;
    const value = limitValue(limit, x, ofInputs ? u : acting, rate);
    const rounding =
      limit.kind === 'rate' && mayBeCoarse(problem, limit)
        ? resolutionOf(problem) * 2 ** Math.floor(Math.log2(Math.abs(last[limit.index])))
        : 0;
    return Math.max(value - limit.max, limit.min - value) > margin + rounding / problem.sampleTime;
  });
}

export interface Sight {
  state: Vector;
  last: Vector;
  disturbance: Vector;
  bias: Vector;
  limits: Limit[];
  steady: Vector;
  /** The steady state without the estimated disturbances. */
  aim(): Vector;
}

/** The error's records since it was last ordinary. */
interface Episode {
  strikes: number;
  spaced: number;
  /** The look at which a spaced strike can next fall. */
  next: number;
  looks: number;
  record: number;
  peaks: Vector;
  records: Vector;
}

const sizeOf = (v: Vector): number => Math.min(GROWTH.ceiling, M.dot(v, v));

export class Watchdog {
  private backAt?: number;
  private beyondFor = 0;
  private skip = 0;
  private excused = 0;
  private origin: Vector = [];
  private episode?: Episode;
  /** The size of the error at the last look. */
  private seen = 0;
  /** What is left to do after the last look, one item a sample. */
  private chores: ((aim: Vector) => void)[] = [];

  constructor(
    private readonly problem: Problem,
    aim: Vector,
  ) {
    this.restart(aim);
  }

  get lost(): boolean {
    return this.backAt !== undefined;
  }

  /** Forgets the error's past, but not that the plant is lost. */
  restart(aim: Vector): void {
    this.beyondFor = this.problem.observer ? 0 : Infinity;
    [this.skip, this.excused, this.chores] = [0, 0, []];
    [this.origin, this.episode] = [aim, undefined];
  }

  observe(sight: Sight): void {
    const { persistence, growth } = this.problem.alarms;
    this.beyondFor = this.isOutside('slabs', sight) ? this.beyondFor + 1 : 0;
    if (this.beyondFor > 0 && !this.problem.observer && this.isOutside('wide', sight))
      this.beyondFor = Infinity;
    const beyond = this.beyondFor >= persistence;
    if (beyond || this.lost) [this.skip, this.chores] = [0, []];
    if (this.chores.length > 0) return this.carryOn(sight.aim);
    if (this.skip-- > 0) return;
    this.skip = growth.interval - 1;

    const error = this.weighted(M.minus(sight.state, sight.steady));
    this.seen = sizeOf(error);
    if (beyond) this.raise();
    if (this.seen > 1) {
      let grown = false;
      const strike = (): void => void (grown = this.hasGrown(error));
      const judge = (): void => void (grown && this.raise());
      if (!this.lost) this.chores = [(aim) => this.excuse(aim), strike, judge];
      return;
    }
    [this.origin, this.excused] = [sight.aim(), 0];
    if (this.beyondFor === 0 && this.seen <= (this.backAt ?? 0)) this.backAt = undefined;
    if (!this.lost && this.episode) this.chores = [() => (this.episode = undefined)];
  }

  /** Follows a rejected measurement. A chore needs none. */
  miss(aim: () => Vector): void {
    this.carryOn(aim);
    if (this.episode && this.seen > this.problem.alarms.growth.brink) this.raise();
  }

  private raise(): void {
    this.backAt ??= GROWTH.back.share * this.seen + GROWTH.back.least;
    this.chores = [];
  }

  private carryOn(aim: () => Vector): void {
    const chore = this.chores.shift();
    if (!chore) return;
    this.skip--;
    chore(aim());
  }

  private weighted(x: Vector): Vector {
    return x.map((v, i) => v * this.problem.alarms.growth.weights[i]);
  }

  private isOutside(
    edges: 'slabs' | 'wide',
    { state, last, disturbance, bias, limits }: Sight,
  ): boolean {
    const pending = this.problem.delay && this.problem.deadTime === 0 ? last : [];
    return this.problem.alarms.regions.some(({ coordinates, radii, [edges]: slabs }) => {
      const given = [...state, ...pending, ...disturbance, ...bias, 1];
      const mode = M.apply(coordinates, given);
      if (radii) return M.norm(mode) > radii[edges];
      return slabs.some(({ direction, lower, upper }) => {
        const along = M.dot(direction, mode);
        return (
          lower.some((edge) => along < edgeValue(edge, limits)) ||
          upper.some((edge) => along > edgeValue(edge, limits))
        );
      });
    });
  }

  private excuse(aim: Vector): void {
    const moved = GROWTH.moved * sizeOf(this.weighted(M.minus(aim, this.origin)));
    this.excused = Math.max(this.excused, moved);
    if (this.seen > this.excused) return;
    this.chores = [() => (this.episode = undefined)];
    this.skip++;
  }

  private hasGrown(error: Vector): boolean {
    const { speeds, strikes, patience, brink } = this.problem.alarms.growth;
    const size = this.seen;
    const none = M.filled(speeds.length);
    this.episode ??= {
      strikes: 0,
      spaced: 0,
      next: 0,
      looks: 0,
      record: 0,
      peaks: none,
      records: none,
    };
    const past = this.episode;
    const now = speeds.map((rows) => sizeOf(M.apply(rows, error)));
    past.looks++;
    past.peaks = past.peaks.map((peak, j) => Math.max(peak, now[j]));
    const braked = now.some((v, j) => v > 1 && past.peaks[j] <= GROWTH.speed * past.records[j]);
    if (!braked && size > GROWTH.error * past.record) {
      [past.record, past.records] = [size, past.peaks];
      past.strikes++;
      if (past.looks >= past.next)
        [past.spaced, past.next] = [past.spaced + 1, past.looks + patience];
    }
    const lasting = past.spaced >= GROWTH.spaced || past.strikes >= GROWTH.many;
    return (lasting && past.strikes >= strikes) || (past.strikes >= GROWTH.atBrink && size > brink);
  }
}
