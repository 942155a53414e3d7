/** The `sweep` method on the condensed problem, with dense matrices and no recursion. */
import { Status } from '../../controller/api.js';
import {
  FLATTEST,
  searchesLine,
  SHORT_OF_ZERO,
  STALE,
  STILL,
  leakOf,
  MOMENTUM_TURNS,
  type SweepPlan,
} from './plan.js';
import * as M from '../../math/matrix.js';
import type { Vector } from '../../math/matrix.js';
import type { Problem } from '../../model/problem.js';
import type { Bounds, Sample } from '../../simulate/reference/frame.js';
import { movedAt } from '../../simulate/reference/path.js';
import { type Condensed, condense, unconstrained } from '../dual/condensed.js';
import { DenseGuard, type Planned } from '../dual/dense.js';
import { Trust } from '../dual/guard.js';

/** How far a point is beyond a limit. */
function excess(t: Vector, { lower, upper, centre }: Bounds): Vector {
  if (centre.length === 0) return [t[0] - M.clip(t[0], lower, upper)];
  const point = M.plus(t, centre);
  return M.times(point, Math.max(0, 1 - upper / M.norm(point)));
}

export class DenseSweep extends DenseGuard {
  private readonly condensed: Condensed;
  private mu: Vector[][] = [];
  private plannedAt = 0;

  constructor(
    problem: Problem,
    private readonly design: SweepPlan,
  ) {
    super(problem, design);
    this.condensed = condense(problem, design.model);
  }

  protected forget(): void {
    this.plannedAt = Infinity;
  }

  private clear(): void {
    this.mu = this.condensed.blocks.map((stage) => stage.map(({ G }) => M.filled(G.length)));
  }

  /** How many times a pass's change of stage k, which moved v by `dv`, is best repeated. */
  private lineSearch(k: number, changes: Vector, dv: Vector): number {
    const { model, settings } = this.design;
    const squares = changes.map((change) => change ** 2);
    const alone = M.dot(
      squares,
      this.condensed.blocks[k].map(({ d }) => d),
    );
    const leaked = M.dot(
      squares,
      model.limits.map((limit) => leakOf(limit, settings.softness)),
    );
    const slope = (alone - M.dot(dv, dv)) / 2;
    if (!(slope > 0)) return 0;
    const zeros = changes.map((change, i) =>
      change !== 0 && change * this.mu[k][i][0] <= 0
        ? (-SHORT_OF_ZERO * this.mu[k][i][0]) / change
        : Infinity,
    );
    return Math.min(slope / (M.dot(dv, dv) + leaked + FLATTEST * (alone + leaked)), ...zeros);
  }

  /** Coordinate ascent on the dual, with v = v₀ − G'μ kept current. */
  private sweep(sample: Sample): { v: Vector; trust: number } {
    const { blocks } = this.condensed;
    const { model, settings } = this.design;
    if (model.shifts)
      this.mu = this.mu.map((_, k) => [...this.mu[Math.min(k + 1, blocks.length - 1)]]);
    let v = unconstrained(this.problem, this.condensed, sample);
    const set = (k: number, i: number, value: Vector): void => {
      const change = M.minus(value, this.mu[k][i]);
      if (!M.isZero(change)) v = M.minus(v, M.applyTransposed(blocks[k][i].G, change));
      this.mu[k][i] = value;
    };
    const each = (visit: (k: number, i: number) => void): void =>
      blocks.forEach((stage, k) => stage.forEach((_, i) => visit(k, i)));
    const snapshot = (): Vector[][] => this.mu.map((stage) => [...stage]);
    let previous = snapshot();
    this.clear();
    each((k, i) => set(k, i, previous[k][i]));

    for (let sweep = 1, turn = 0; ; sweep++) {
      const before = snapshot();
      let moved = 0;
      for (let k = blocks.length - 1; k >= 0; k--) {
        for (let pass = 0; pass < (model.rows.length > 1 ? settings.passes : 1); pass++) {
          let passMoved = 0;
          const start = { v, mu: [...this.mu[k]] };
          for (let i = model.limits.length - 1; i >= 0; i--) {
            const [{ G, F, d }, limit, mu] = [blocks[k][i], model.limits[i], this.mu[k][i]];
            const t = mu.map(
              (own, j) =>
                M.dot(G[j], v) +
                M.dot(F[j], sample.z) +
                movedAt(sample.preview, k, limit.rows[j]) +
                d * own,
            );
            set(
              k,
              i,
              M.times(
                excess(t, sample.bounds[limit.index]),
                d > 0 ? 1 / (d + leakOf(limit, settings.softness)) : 0,
              ),
            );
            passMoved +=
              ((d * M.norm(M.minus(this.mu[k][i], mu))) / (limit.limit.size * limit.factor)) ** 2;
          }
          moved += passMoved;
          const searches =
            searchesLine(this.design) &&
            pass < settings.passes - 1 &&
            passMoved > (STILL * settings.tolerance) ** 2;
          const changes = this.mu[k].map((mu, i) => M.minus(mu, start.mu[i]));
          const further = searches ? this.lineSearch(k, changes.flat(), M.minus(v, start.v)) : 0;
          if ((1 + further) ** 2 * passMoved <= settings.tolerance ** 2) break;
          changes.forEach((change, i) =>
            set(k, i, M.plus(this.mu[k][i], M.times(change, further))),
          );
        }
      }
      if (settings.sweeps > 1 && moved <= settings.tolerance ** 2 && model.rows.length > 0)
        return { v, trust: Trust.FULL };
      if (sweep === settings.sweeps || model.rows.length === 0) return { v, trust: Trust.NONE };
      if (!settings.momentum || settings.sweeps <= 2) continue;
      const now = snapshot();
      let agreement = 0;
      each(
        (k, i) =>
          (agreement +=
            blocks[k][i].d *
            M.dot(M.minus(now[k][i], before[k][i]), M.minus(now[k][i], previous[k][i]))),
      );
      if (agreement < 0) turn = 0;
      each((k, i) =>
        set(
          k,
          i,
          M.plus(now[k][i], M.times(M.minus(now[k][i], previous[k][i]), turn / (turn + 3))),
        ),
      );
      [previous, turn] = [now, Math.min(turn + 1, MOMENTUM_TURNS - 1)];
    }
  }

  protected plan(sample: Sample, p: number): Planned {
    if (this.plannedAt > STALE * p) this.clear();
    this.plannedAt = p;
    const [{ G, F }] = this.condensed.inputs;
    const { v, trust } = this.sweep(sample);
    return { du: M.plus(M.apply(F, sample.z), M.apply(G, v)), trust, depth: 0, status: Status.OK };
  }

  protected free(z: Vector): Vector {
    return M.apply(this.condensed.inputs[0].F, z);
  }
}
