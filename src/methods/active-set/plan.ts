/** The numbers that define an active-set controller. */
import { onInputsAlone } from '../../model/limits.js';
import type { Problem } from '../../model/problem.js';
import { TERMINAL_SOFTNESS } from '../../model/terminal-set.js';
import type { GuardSettings } from '../dual/guard.js';
import type { DualModel, DualLimit } from '../dual/model.js';

export interface ActiveSetSettings extends GuardSettings {
  /** Cortex-M4F instructions for a whole step, and the part of them that the plan may spend. */
  budget: number;
  work: number;
  /** The most rows in the working set. */
  capacity: number;
  /** What a sample starts from: nothing, the last working set with its factor, or that set moved on by a stage and factored anew. */
  start: 'cold' | 'warm' | 'shifted';
  /**
   * Which rows are tried along with one that is added, before settling: the same row of the next
   * stages, the same but only if it is held one stage before, or the other rows of its stage.
   */
  batch: 'none' | 'arc' | 'held arc' | 'stage';
  /** A row is violated beyond this share of its limit's size. */
  tolerance: number;
  softness: number;
  /** Whether multipliers that strain against each other are solved for a second time, from what the first left over. */
  polish?: boolean;
}

export interface ActiveSetPlan {
  method: 'active-set';
  settings: ActiveSetSettings;
  model: DualModel;
}

/** Half of what counts as kept, so that the clamp and the leak have room. */
export const LARGEST_TOLERANCE = 0.005;

/** A pivot is at least this share of its row's own stiffness, so that a dependent row can be added. */
export const PIVOT_FLOOR = { float32: 1e-6, float64: 1e-13 };

/** This many entries of a triangular solve stay in registers. The larger block takes 700 bytes more code. */
export const blockOf = ({ model, settings }: ActiveSetPlan): number =>
  Math.min(settings.capacity, model.stages.length * model.storage.S.length) > 24 ? 8 : 4;

/** What is added to a row's stiffness, so that its multiplier stays bounded if it cannot be met. Limits on inputs give way last. */
export function leakOf({ limit, peak, softest }: DualLimit, softness: number): number {
  if (limit.kind === 'input') return 0;
  if (limit.weight) return 1 / limit.weight;
  const factor = limit.terminal ? TERMINAL_SOFTNESS : onInputsAlone(limit) ? 0.1 : 1;
  return factor * Math.min(softness, softest) * peak;
}

export const sizeOf = ({ limit, factor }: DualLimit): number => limit.size * factor;

/** Turns a violation, as a share of its limit's size, into how far the plan must move to mend it. 0 if no input reaches the row yet. */
export function weightOf({ model, settings }: ActiveSetPlan, stage: number, i: number): number {
  const stiffness = model.stages[stage].stiffness[i];
  return stiffness > 0
    ? sizeOf(model.limits[i]) / Math.sqrt(stiffness + leakOf(model.limits[i], settings.softness))
    : 0;
}

/** The rows of the widest limit: more than 1 only with a norm. */
export const widthOf = ({ limits }: DualModel): number =>
  Math.max(1, ...limits.map(({ rows }) => rows.length));

export const hasNorms = ({ limits }: DualModel): boolean =>
  limits.some(({ limit }) => limit.kind === 'norm');

/**
 * Where an entry of GG' comes from, the quickest first: a table of them all; the product of two short
 * tabled vectors, or of two rows of G, which both need a constant gain; or a pass back and forth along
 * the horizon. Tables are taken if they are small, or smaller than a condensed solver's own matrix.
 */
export function couplingSource(model: DualModel): 'table' | 'product' | 'rows' | 'passes' {
  const { stages, storage } = model;
  const [rows, variables] = [stages.length * model.rows.length, stages.length * storage.S.length];
  if (hasNorms(model)) return 'passes';
  const constant = stages.every(({ K }) => K === stages[0].K);
  const [table, product] = [
    (rows * rows) / 2,
    constant ? 2 * rows * (storage.P.length + storage.S.length) : Infinity,
  ];
  const condensed = rows * variables;
  if (table <= Math.min(4096, Math.max(150, 0.55 * condensed))) return 'table';
  if (product <= Math.min(6000, Math.max(250, 0.55 * condensed))) return 'product';
  return constant && variables <= SHORT_ROWS ? 'rows' : 'passes';
}

/** With up to this many variables, multiplying rows of G is quicker than a pass. */
const SHORT_ROWS = 24;

/** Up to this many rows, a table holds both triangles, which is quicker to index. */
export const WHOLE_TABLE = 15;

/** No working set needs more rows: one for each variable, and as many again where limits conflict or are cut. */
export function mostRows(model: DualModel): number {
  const [steps, m] = [model.stages.length, model.storage.S.length];
  const rows = hasNorms(model) ? 3 * model.rows.length : model.rows.length;
  // A soft limit can be broken at every stage, however few the variables.
  const soft = model.limits.filter(({ limit }) => limit.weight).length;
  const terminal = model.limits.filter(({ limit }) => limit.terminal).length;
  return Math.min(LARGEST_CAPACITY, steps * Math.min(rows - terminal, 3 * m + soft) + terminal);
}

export const LARGEST_CAPACITY = 1024;
export const LARGEST_BUDGET = 1e9;

/** The cut of a norm needs a direction of its own, so problems with norms add one row at a time. */
export const batchOf = ({ settings, model }: ActiveSetPlan): ActiveSetSettings['batch'] =>
  hasNorms(model) ? 'none' : settings.batch;

/** Ranges of inputs can always be kept, so if one gives way, it is to rounding. */
export const canConflict = ({ clamp }: Problem, { limits }: DualModel): boolean =>
  !clamp || limits.some(({ limit }) => limit.kind !== 'input');

/** A plan in which a limit gave way is refined at most this often a sample. */
export const REFINEMENTS = 3;
