/** The `active-set` method on the condensed problem. Every solve is from scratch, and nothing is recursive. */
import * as M from '../../math/matrix.js';
import { Status } from '../../controller/api.js';
import type { Matrix, Vector } from '../../math/matrix.js';
import type { Sample } from '../../simulate/reference/frame.js';
import {
  type ActiveSetPlan,
  leakOf,
  sizeOf,
  widthOf,
  couplingSource,
  batchOf,
  REFINEMENTS,
  canConflict,
} from './plan.js';
import { bearable, correctionOf, eases, EASING, strainOf, UNSOUND } from './rounding.js';
import { Skyline } from '../../math/skyline.js';
import type { Problem } from '../../model/problem.js';
import { movedAt } from '../../simulate/reference/path.js';
import { type Condensed, condense, unconstrained } from '../dual/condensed.js';
import { DenseGuard, type Planned } from '../dual/dense.js';
import type { DualLimit } from '../dual/model.js';
import { KEPT, Trust } from '../dual/guard.js';
import {
  type Tariff,
  type Allowance,
  tariffOf,
  allowanceOf,
  charge,
  dropCharge,
} from './tariff.js';

/** A row of the working set: direction·(the limit's rows at the stage) is held on an edge. */
interface Held {
  stage: number;
  limit: number;
  sign: number;
  direction: Vector;
  multiplier: number;
  /** How far refinement has moved its edge inwards, to make up for the leak. */
  offset?: number;
}

/** The members of a generated controller that hold its working set. */
export const WORKING_SET = ['count', 'row', 'edge', 'multiplier', 'direction', 'mu'];

/** Why a roll ends without a plan to keep. */
type Trouble = 'rounding' | 'eased';

/** Thrown when the work is spent. */
class Spent extends Error {}

export class DenseActiveSet extends DenseGuard {
  /** How often the working set's multipliers have been solved for. */
  solves = 0;
  private readonly condensed: Condensed;
  private readonly tariff: Tariff;
  private readonly allowance: Allowance;
  private set: Held[] = [];
  private readonly adopted = new Map<string, Vector>();
  /** What the next plan may start from. */
  private warm: 'nothing' | 'all' | 'ease' = 'nothing';
  /** How many times their own the leaks are, whether that is needed, and the correction at which they grow. */
  private easing = { ease: 1, needed: false, borne: Infinity };
  private work = 0;
  /** Stages up to the last that has had a row in this plan. */
  private stages = 0;
  private sample!: Sample;
  private unpulled: Vector = [];
  private kept = { reached: 0, depth: 0, v: [] as Vector };

  constructor(
    problem: Problem,
    private readonly design: ActiveSetPlan,
  ) {
    super(problem, design);
    this.condensed = condense(problem, design.model);
    this.tariff = tariffOf(problem, design.model);
    this.allowance = allowanceOf(this.tariff, design.model, design.settings);
  }

  override reset(): void {
    super.reset();
    [this.set, this.warm] = [[], 'nothing'];
  }

  protected forget(): void {
    this.warm = 'nothing';
  }

  protected free(z: Vector): Vector {
    return M.apply(this.condensed.inputs[0].F, z);
  }

  member(field: string): Vector {
    return field === 'left' ? [this.work] : [];
  }

  override adopt(field: string, values: Vector): void {
    super.adopt(field, values);
    if (field === 'warm') this.warm = (['nothing', 'all', 'ease'] as const)[values[0]];
    else if (field === 'ease') [this.easing.ease] = values;
    else if (field === 'left') [this.work] = values;
    else this.adopted.set(field, values);
  }

  /** Goes on from the working set that was adopted from a generated controller. */
  private follow(): void {
    const { model } = this.design;
    const [[count], rows, edges, multipliers, directions, mu] = WORKING_SET.map(
      (field) => this.adopted.get(field) ?? [],
    );
    this.adopted.clear();
    this.set = M.range(count).map((a) => {
      const limit = model.limits.findIndex(({ places }) => places[0] === edges[a] >> 1);
      const start = a * widthOf(model);
      return {
        stage: Math.floor(rows[a] / model.rows.length),
        limit,
        sign: edges[a] % 2 ? 1 : -1,
        direction:
          directions.length > 0
            ? directions.slice(start, start + model.limits[limit].rows.length)
            : [1],
        multiplier: multipliers[a] ?? mu[rows[a]],
      };
    });
  }

  private pay(...amounts: number[]): void {
    this.work -= amounts.reduce((a, b) => a + b);
    if (this.work < 0) throw new Spent();
  }

  private normal({ stage, limit, direction }: Held): Vector {
    return M.applyTransposed(this.condensed.blocks[stage][limit].G, direction);
  }

  private leak({ limit }: Pick<Held, 'limit'>): number {
    const { model, settings } = this.design;
    return this.easing.ease * leakOf(model.limits[limit], settings.softness);
  }

  private pointAt(stage: number, limit: number, v: Vector): Vector {
    const { G, F } = this.condensed.blocks[stage][limit];
    const { centre } = this.sample.bounds[this.design.model.limits[limit].index];
    const moved = this.design.model.limits[limit].rows.map((row) =>
      movedAt(this.sample.preview, stage, row),
    );
    return G.map(
      (row, j) => M.dot(row, v) + M.dot(F[j], this.sample.z) + moved[j] + (centre[j] ?? 0),
    );
  }

  private beyond(row: Held, v: Vector): number {
    const { lower, upper } = this.sample.bounds[this.design.model.limits[row.limit].index];
    return (
      M.dot(row.direction, this.pointAt(row.stage, row.limit, v)) - (row.sign > 0 ? upper : lower)
    );
  }

  private planUnder(multipliers: Vector): Vector {
    return this.set.reduce(
      (v, row, a) => M.minus(v, M.times(this.normal(row), multipliers[a])),
      this.unpulled,
    );
  }

  /** The multipliers that put every row of the working set on its edge. */
  private target(): Vector {
    if (this.set.length === 0) return [];
    const normals = this.set.map((row) => this.normal(row));
    const gram: Matrix = normals.map((a, i) =>
      normals.map((b, j) =>
        i === j ? (1 + 1e-13) * M.dot(a, a) + this.leak(this.set[i]) : j < i ? M.dot(a, b) : 0,
      ),
    );
    const factor = Skyline.from(gram);
    if (!factor.factor()) throw new Spent();
    return factor.solve(this.set.map((row) => this.beyond(row, this.unpulled) + (row.offset ?? 0)));
  }

  private settle(): void {
    while (this.set.length > 0) {
      this.pay(charge(this.tariff.settle, this.set.length));
      this.solves++;
      const target = this.target();
      const shares = this.set.map(({ multiplier, sign, limit }, a) =>
        sign * target[a] < 0 && this.design.model.limits[limit].limit.kind !== 'equal'
          ? Math.max(0, multiplier / (multiplier - target[a]))
          : Infinity,
      );
      const share = Math.min(1, ...shares);
      this.set.forEach((row, a) => (row.multiplier += share * (target[a] - row.multiplier)));
      const slot = shares.indexOf(share);
      if (slot < 0) return;
      this.pay(dropCharge(this.tariff, slot, this.set.length - slot - 1));
      this.set.splice(slot, 1);
    }
  }

  /** The violated rows of a stage that may be added, each with its score, and how far the others have given way. */
  private inspect(
    stage: number,
    v: Vector,
  ): { open: { row: Held; score: number }[]; given: number; trouble?: Trouble } {
    const { model, settings } = this.design;
    let given = 0;
    let trouble: Trouble | undefined;
    const open = model.limits.flatMap((one, limit) => {
      const point = this.pointAt(stage, limit, v);
      const round = one.limit.kind === 'norm';
      const sign = round || point[0] > this.sample.bounds[one.index].upper ? 1 : -1;
      const row = {
        stage,
        limit,
        sign,
        direction: round ? M.times(point, 1 / M.norm(point)) : [1],
        multiplier: 0,
      };
      const share = (sign * this.beyond(row, v)) / sizeOf(one);
      if (!(share > settings.tolerance)) return [];
      const holders = this.holders(stage, limit);
      const pull = holders.reduce(
        (total, held) => total + held.multiplier * M.dot(held.direction, row.direction),
        0,
      );
      const held = round
        ? share - (this.leak(row) * pull) / sizeOf(one) < settings.tolerance / 2
        : holders.length > 0;
      const { d } = this.condensed.blocks[stage][limit];
      if (!held && d > 0)
        return [
          {
            row,
            score:
              ((share - settings.tolerance) * sizeOf(one)) /
              Math.sqrt(d + leakOf(one, settings.softness)),
          },
        ];
      given = Math.max(given, share);
      if (one.limit.kind === 'input' && share > UNSOUND) trouble ??= 'rounding';
      if (!trouble && held && share > KEPT && this.easesFor(one, share)) trouble = 'eased';
      return [];
    });
    return { open, given, trouble };
  }

  /** Whether the leaks grow, as a held row has given way by this share. */
  private easesFor(limit: DualLimit, share: number): boolean {
    const { easing, design } = this;
    const { softness, tolerance } = design.settings;
    const excess =
      ((share - tolerance) * correctionOf(limit, softness)) / easing.ease / easing.borne;
    easing.needed ||= excess > EASING.relief;
    if (!(excess > 1)) return false;
    easing.ease *= EASING.step;
    return true;
  }

  private holders(stage: number, limit: number): Held[] {
    return this.set.filter(
      (row) => row.stage === stage && row.limit === limit && row.multiplier !== 0,
    );
  }

  /** The rows to add at the first stage that has any, the worst first. The deepest plan is kept on the way. */
  private roll(): { rows: Held[]; gave: number; trouble?: Trouble } {
    const [{ steps }, { roll, pull, pick }] = [this.problem, this.tariff];
    this.pay(charge(pull, this.stages));
    const v = this.planUnder(this.set.map(({ multiplier }) => multiplier));
    let gave = steps;
    const keep = (reached: number): void => {
      if (reached >= this.kept.reached) this.kept = { reached, depth: Math.min(reached, gave), v };
    };
    this.pay(roll.fixed + pick.fixed);
    for (let stage = 0; stage < steps; stage++) {
      if (this.work < roll.each) keep(stage);
      this.pay(roll.each);
      const { open, given, trouble } = this.inspect(stage, v);
      if (trouble) return { rows: [], gave: stage, trouble };
      const worst = open.toSorted((a, b) => b.score - a.score).at(0)?.row;
      if (worst || given > 0) keep(stage);
      if (given > KEPT) gave = Math.min(gave, stage);
      if (worst)
        return {
          rows: [worst, ...open.map(({ row }) => row).filter((row) => row !== worst)],
          gave,
        };
      if (given > 0) this.pay(roll.fixed + pick.fixed);
    }
    keep(steps);
    return { rows: [], gave };
  }

  private payToAdd({ stage }: Held, stages: number): void {
    const { add, single_out, pull, roll } = this.tariff;
    const column =
      charge(single_out, stage + 1) +
      charge(pull, stage + 1) +
      charge(roll, Math.max(stages, stage + 1));
    this.pay(
      charge(add, this.set.length),
      couplingSource(this.design.model) !== 'passes' ? 0 : column,
    );
  }

  /** Adds a row if it comes first, or if it is still violated once the working set is on its edges. */
  private tryRow(row: Held, first: boolean): boolean {
    const { model, settings } = this.design;
    this.payToAdd(row, this.stages);
    const excess = (): number => row.sign * this.beyond(row, this.planUnder(this.target()));
    if (!first && !(excess() > settings.tolerance * sizeOf(model.limits[row.limit]))) return false;
    this.set.push(row);
    this.stages = Math.max(this.stages, row.stage + 1);
    return true;
  }

  private addAcrossStage(first: Held, others?: Held[]): void {
    const enough = Math.floor(this.work / 4);
    for (const row of [first, ...(others ?? [])]) {
      this.tryRow(row, row === first);
      if (!others || this.set.length >= this.allowance.capacity || this.work < enough) return;
      this.pay(this.tariff.widen.fixed);
    }
  }

  private addAlongArc(first: Held, alone: boolean): void {
    const [{ settings }, batch] = [this.design, batchOf(this.design)];
    let end = first.stage + 1;
    const held = this.holders(first.stage - 1, first.limit).length > 0;
    if ((batch === 'arc' || (batch === 'held arc' && held)) && !alone) {
      const last = Math.min(this.problem.steps, first.stage + settings.capacity - this.set.length);
      const amount = charge(this.tariff.roll, last - end);
      if (4 * amount < this.work) [end, this.work] = [last, this.work - amount];
    }
    const enough = Math.floor(this.work / 4);
    for (let row = first; this.tryRow(row, row === first);) {
      row = { ...row, stage: row.stage + 1 };
      if (row.stage >= end || this.work < enough) return;
      this.pay(this.tariff.extend.fixed);
      if (this.holders(row.stage, row.limit).length > 0) return;
    }
  }

  /** With `pulls` stages of multipliers, a refinement; with none, a fresh start. */
  private refresh(pulls: number): void {
    const { pull, roll, refresh } = this.tariff;
    if (this.set.length === 0) return;
    this.pay(charge(pull, pulls), charge(roll, this.stages), charge(refresh, this.set.length));
    for (const row of this.set) {
      const firm = !this.design.model.limits[row.limit].limit.weight;
      row.offset = pulls > 0 && firm ? this.leak(row) * row.multiplier : 0;
    }
  }

  /** Every solve here is from scratch, so there is no rounding to mend. Only the work is the same. */
  private polish(): void {
    const [{ model }, { strained, polish, pull, roll, refresh }] = [this.design, this.tariff];
    const [count, { stages }] = [this.set.length, this];
    if (count === 0) return;
    this.pay(charge(strained, count));
    const isStrained = ({ multiplier, limit }: Held): boolean =>
      Math.abs(multiplier) > strainOf(this.problem, model, model.limits[limit]);
    if (!this.set.some(isStrained)) return;
    this.pay(charge(polish, count));
    this.pay(charge(pull, stages), charge(roll, stages), charge(refresh, count));
    this.settle();
  }

  private solve(work: number, most: number): void {
    const { tariff, allowance } = this;
    this.work = work;
    try {
      if (this.set.length > 0) this.pay(charge(tariff.carry_over, this.set.length));
      if (allowance.shifts)
        this.set = this.set
          .filter(({ stage }) => stage > 0)
          .map((row) => ({ ...row, stage: row.stage - 1, multiplier: 0 }));
      const end = this.set.findIndex(({ stage }, a) => a >= most || stage >= allowance.warmStages);
      if (end >= 0) this.set.length = end;
      this.stages = Math.max(0, ...this.set.map(({ stage }) => stage + 1));
      for (const row of allowance.shifts ? this.set.splice(0) : []) {
        this.payToAdd(row, this.stages);
        this.set.push(row);
      }
      this.refresh(0);
      let [refined, careful] = [0, work === allowance.spare];
      for (let previous: Held | undefined; ;) {
        this.settle();
        if (allowance.polishes && refined === 0) this.polish();
        const {
          rows: [row, ...others],
          gave,
          trouble,
        } = this.roll();
        if (trouble === 'eased' || (trouble && !careful && refined > 0)) {
          this.warm = 'ease';
          this.pay(charge(tariff.carry_over, this.set.length));
          [this.set, this.stages, refined, careful] = [[], 0, 0, true];
          continue;
        }
        if (!row && (gave === this.problem.steps || refined++ === REFINEMENTS)) return;
        if (!row) {
          this.easing.needed = false;
          this.refresh(this.stages);
          continue;
        }
        if (this.set.length >= allowance.capacity) return void (this.work = -1);
        const alone = row.stage === previous?.stage && row.limit === previous.limit;
        if (batchOf(this.design) === 'stage') this.addAcrossStage(row, alone ? undefined : others);
        else this.addAlongArc(row, alone || careful);
        previous = row;
      }
    } catch (error) {
      if (!(error instanceof Spent)) throw error;
    }
  }

  protected plan(sample: Sample, p: number): Planned {
    const { work, spare, warmRows } = this.allowance;
    const { steps } = this.problem;
    this.sample = sample;
    if (this.adopted.has('count')) this.follow();
    this.unpulled = unconstrained(this.problem, this.condensed, sample);
    const limited = this.design.model.rows.length > 0;
    this.kept = { reached: 0, depth: limited ? 0 : steps, v: this.unpulled };
    if (limited && work > 0) {
      const { problem, design } = this;
      this.easing = {
        ease: this.warm === 'nothing' ? 1 : this.easing.ease,
        needed: false,
        borne: eases(problem, design.model)
          ? Math.hypot(bearable(problem, design.model), EASING.beyond * Math.sqrt(p))
          : Infinity,
      };
      const warm = this.warm === 'all' && this.set.length > 0 && warmRows > 0;
      this.warm = 'all';
      const hedged = warm || this.allowance.hedges > 0;
      this.solve(hedged ? work - spare : work, warm ? warmRows : 0);
      if (hedged && this.kept.reached === 0) {
        this.solve(spare, 0);
        this.work = -1;
      }
      if (!this.easing.needed && this.easing.ease > 1)
        [this.easing.ease, this.warm] = [this.easing.ease / EASING.step, 'ease'];
    }
    const { reached, depth, v } = this.kept;
    const finished = depth === steps ? Trust.FULL : Trust.CONFLICT;
    const trust = reached === steps ? finished : reached > 0 ? Trust.SOME : Trust.NONE;
    const du = M.plus(this.free(sample.z), M.apply(this.condensed.inputs[0].G, v));
    return {
      du,
      trust,
      depth,
      status:
        depth < reached && canConflict(this.problem, this.design.model) ? Status.LIMIT : Status.OK,
    };
  }
}
