/**
 * What each step of the plan is charged, in Cortex-M4F instructions of GCC's code at -O2. The
 * charges aim a little above the longest path; `impc bench` finds how the compiled code compares.
 * They are the same in both precisions, which tuning compares step by step.
 */
import * as M from '../../math/matrix.js';
import { type DualModel, startsAsLqr } from '../dual/model.js';
import type { Problem } from '../../model/problem.js';
import { type ActiveSetSettings, hasNorms, widthOf, couplingSource } from './plan.js';
import { canEase, creepingStates } from './rounding.js';

/** fixed + each·n + square·n². */
export interface Rate {
  fixed: number;
  each: number;
  square?: number;
}

/** In the rows of the working set, or in stages. */
export type Tariff = Record<
  | 'carry_over'
  | 'refresh'
  | 'strained'
  | 'polish'
  | 'add'
  | 'extend'
  | 'widen'
  | 'settle'
  | 'drop'
  | 'pull'
  | 'roll'
  | 'pick'
  | 'single_out',
  Rate
>;

/** `drop` is charged its rate for the rows that follow, and this for each of them times each row before. */
export const DROP_SHIFT = 7;

export const charge = ({ fixed, each, square = 0 }: Rate, n: number): number =>
  fixed + n * (each + square * n);

export const dropCharge = ({ drop }: Tariff, before: number, after: number): number =>
  charge(drop, after) + DROP_SHIFT * before * after;

/** The driver's own instructions between two steps. */
const CALL = 40;

export function tariffOf(problem: Problem, model: DualModel): Tariff {
  const { A, B } = problem.regulator.prediction;
  const [n, m, r, width] = [A.length, B[0].length, model.rows.length, widthOf(model)];
  const terms = (matrix: M.Matrix): number => matrix.flat().filter((v) => v !== 0).length;
  const gains =
    terms(model.stages[0].K) + (startsAsLqr(model) && !problem.regulator.moves ? 0 : m * n);
  const rows = terms(model.rows.map(({ now, input, next }) => [...now, ...input, ...next]));
  const products = terms(A) + terms(B) + terms(model.stages[0].K) + rows - r;
  // A constant is loaded at each use unless all fit in registers, and with many states so are the variables.
  const perProduct = n > 20 ? 3.4 : products + 2 * n > 22 ? 2.2 : 1.2;
  const stage = perProduct * products + gains / 2 + 2 * n + 8 + 3 * problem.terminalSet.length;
  const hoisted = Math.min(28, products + 2 * r);
  const soft = model.limits.some(({ limit }) => limit.weight);
  const cut = hasNorms(model) ? 5 * width : 0;
  const solve = { square: 2 };
  const source = couplingSource(model);
  const entry = {
    table: 28,
    product: 30 + 6 * (n + m),
    rows: 22 + problem.steps * (6 + 3 * m),
    passes: 18,
  };
  const rates: Tariff = {
    carry_over: { fixed: CALL + 20, each: 27 + cut },
    refresh: { fixed: CALL + 25, each: 23 + 2 * cut + (soft ? 14 : 0), ...solve },
    strained: { fixed: CALL + 15, each: 18 },
    // What `refresh` takes more when it polishes.
    polish: { fixed: 10, each: 16 },
    add: {
      fixed: CALL + 60 + cut + (source === 'rows' ? entry.rows : 0),
      each: entry[source] + cut,
      ...solve,
    },
    widen: { fixed: CALL + 40 + 28 * r, each: 0 },
    extend: { fixed: CALL + 25, each: 0 },
    settle: { fixed: CALL + 50, each: 37 + 3 * cut, ...solve },
    drop: { fixed: CALL + 20 + cut, each: 55 + cut, square: 6 },
    pull: { fixed: CALL + 2 * n + hoisted, each: 0.85 * stage + r + m * m + m },
    roll: {
      fixed: CALL + 2 * n + hoisted,
      each:
        stage +
        creepingStates(problem).length +
        7 * r +
        m +
        3 * m * +problem.preview +
        5 * terms(problem.foresight ?? []),
    },
    pick: {
      fixed:
        CALL +
        55 +
        2 * m +
        (canEase(model) ? 44 : 39) * r +
        6 * cut * model.limits.filter(({ limit }) => limit.kind === 'norm').length,
      each: 0,
    },
    single_out: { fixed: CALL + 15 + n + cut, each: 4 * r },
  };
  for (const rate of Object.values(rates))
    [rate.fixed, rate.each] = [Math.ceil(rate.fixed), Math.ceil(rate.each)];
  return rates;
}

const total = (tariff: Tariff, n: number, ...names: (keyof Tariff)[]): number =>
  names.reduce((sum, name) => sum + charge(tariff[name], n), 0);

const addCharge = (tariff: Tariff, model: DualModel, rows: number, stages: number): number =>
  charge(tariff.add, rows) +
  (couplingSource(model) === 'passes' ? total(tariff, stages, 'single_out', 'pull', 'roll') : 0);

/** One turn with this many rows, all within this many stages: add a row, settle, and roll. */
export const turnCharge = (
  tariff: Tariff,
  model: DualModel,
  rows: number,
  stages: number,
): number =>
  addCharge(tariff, model, rows, stages) +
  charge(tariff.settle, rows) +
  total(tariff, stages, 'pull', 'roll', 'pick');

/** How a sample's work is shared out. */
export interface Allowance {
  work: number;
  capacity: number;
  /** Kept back from a warm start, to solve the first stage from nothing if that start leads nowhere. */
  spare: number;
  /** 1 if that is kept back from a cold start too, as arcs can spend all the work on the first stage. */
  hedges: number;
  /** A warm start keeps at most this many rows, all within this many stages. */
  warmRows: number;
  warmStages: number;
  /** 1 if they are moved on by a stage. */
  shifts: number;
  /** An arc is tried if `pick` returns at least this. */
  arcsFrom: number;
  /** 1 if the other rows of a stage are tried. */
  widens: number;
  /** 1 if strained multipliers are polished. */
  polishes: number;
}

export function allowanceOf(
  tariff: Tariff,
  model: DualModel,
  {
    work,
    capacity,
    start,
    batch,
    polish,
  }: Pick<ActiveSetSettings, 'work' | 'capacity' | 'start' | 'batch' | 'polish'>,
): Allowance {
  const first = Math.min(model.rows.length, model.storage.S.length + 1);
  const least = (first + 1) * turnCharge(tariff, model, first, 1);
  // Rows of the first stage may be dropped and added again, which a large budget allows for.
  const spare = M.clip(Math.floor(work / 16), least, 3 * least);
  const most = (limit: number, share: number, ...names: (keyof Tariff)[]): number =>
    M.range(limit + 1).findLast((n) => total(tariff, n, ...names) <= share * (work - spare)) ?? 0;
  const warmStages = most(model.stages.length, 0.5, 'roll', 'pull', 'roll', 'pick');
  let warmRows =
    start !== 'cold' && warmStages > 0 ? most(capacity, 0.4, 'carry_over', 'refresh', 'settle') : 0;
  if (start === 'shifted') {
    let left = 0.5 * (work - spare);
    const affordable = M.range(warmRows).findIndex(
      (rows) => (left -= addCharge(tariff, model, rows, warmStages)) < 0,
    );
    if (affordable >= 0) warmRows = affordable;
  }
  return {
    work,
    capacity,
    spare: spare + charge(tariff.carry_over, capacity),
    hedges: +(batch === 'arc' && work > 4 * spare),
    warmRows,
    warmStages,
    // A terminal row has no like one stage earlier.
    shifts: +(start === 'shifted' && !model.limits.some(({ limit }) => limit.terminal)),
    arcsFrom: { arc: 1, 'held arc': 2, none: 3, stage: 3 }[batch],
    widens: +(batch === 'stage'),
    polishes: +!!polish,
  };
}
