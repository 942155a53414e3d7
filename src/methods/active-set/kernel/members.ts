/** What the steps of the plan keep in the controller, and the little that they all compute from it. */
import * as M from '../../../math/matrix.js';
import { at, binary, dot, entriesOf, int, type Value } from '../../../kernel/expressions.js';
import { plus } from '../../../kernel/integers.js';
import type { Expression, Reference } from '../../../kernel/syntax.js';
import type { Frame } from '../../frame/context.js';
import type { Signature } from '../../../kernel/builder.js';
import type { Table } from '../../../kernel/table.js';
import type { DualLimit } from '../../dual/model.js';
import { type ActiveSetPlan, widthOf, hasNorms, couplingSource, blockOf, sizeOf } from '../plan.js';
import { eases } from '../rounding.js';

type Names<T extends string> = Record<T, Reference>;

/**
 * Rows are numbered stage by stage. An edge is one side of a stage's row: twice its place, plus 1
 * for the upper side. The lists of the working set have one more entry, for the row on trial.
 */
export type Members = Names<
  'count' | 'warm' | 'stages' | 'pulled' | 'reached' | 'gave' | 'purpose' | 'left'
> &
  Names<
    | 'start'
    | 'state'
    | 'kept'
    | 'edges'
    | 'row'
    | 'edge'
    | 'side'
    | 'aim'
    | 'compliance'
    | 'scratch'
    | 'blend'
  > &
  Names<'correction' | 'mu' | 'values' | 'factor'> &
  Partial<
    Names<
      'centre' | 'multiplier' | 'direction' | 'column' | 'lead' | 'ease' | 'strained' | 'bearable'
    >
  >;

export interface Context {
  frame: Frame;
  plan: ActiveSetPlan;
  c: Members;
  /** Whether the kernel must hold the code for arcs, for the other rows of a stage, and for polishing. */
  arcs: boolean;
  widens: boolean;
  polishes: boolean;
}

export function membersOf({ k, problem }: Frame, plan: ActiveSetPlan): Members {
  const { model, settings } = plan;
  const [n, m, r, width] = [
    model.storage.P.length,
    model.storage.S.length,
    model.rows.length,
    widthOf(model),
  ];
  const [rows, slots, cuts] = [
    problem.steps * r + width - 1,
    settings.capacity + 1,
    hasNorms(model),
  ];
  const easing = eases(problem, model);
  // A triangular solve reads whole blocks.
  const blocks = Math.max(slots, blockOf(plan) * Math.ceil(settings.capacity / blockOf(plan)));
  const all: [keyof Members, 'int' | 'real', number[], string, boolean?][] = [
    ['count', 'int', [], 'Rows in the working set.'],
    [
      'warm',
      'int',
      [],
      '1 if the next plan may start from it, 2 if only from its ease, and otherwise 0.',
    ],
    ['stages', 'int', [], 'Stages up to the last that has a carried row.'],
    ['pulled', 'int', [], 'Stages that have a correction.'],
    ['reached', 'int', [], 'The stage at which the deepest plan of this sample stopped.'],
    ['gave', 'int', [], 'The first stage at which a limit gave way in this roll.'],
    [
      'purpose',
      'int',
      [],
      'What a roll is for: 0 checks the edges, 1 only stores values, 2 also leaves out a preview.',
    ],
    ['left', 'int', [], 'The work that the last plan left; below 0 if it was cut short.'],
    [
      'strained',
      'int',
      [],
      'Whether a limit gave way so far in this plan that its ease is needed.',
      easing,
    ],
    [
      'ease',
      'real',
      [],
      'How many times their own the leaks are: 1 unless limits conflict.',
      easing,
    ],
    ['bearable', 'real', [], 'The square of the correction at which they grow.', easing],
    ['start', 'real', [n], 'The error z that is planned from.'],
    ['state', 'real', [n], 'The error at the stage that a roll has come to.'],
    ['kept', 'real', [m], "The correction of the deepest plan's first input."],
    [
      'edges',
      'real',
      [2 * r],
      "The lower and upper edge of each of a stage's rows, moved outwards by the tolerance.",
    ],
    ['centre', 'real', [r + width - 1], 'The steady value of each row of a norm.', cuts],
    ['row', 'int', [slots], 'Working set: the row, counted stage by stage.'],
    ['edge', 'int', [slots], 'Working set: the edge that it is held on.'],
    ['side', 'real', [slots], 'Working set: a number with the sign that its multiplier must have.'],
    ['multiplier', 'real', [slots], 'Working set: the multiplier.', cuts],
    [
      'aim',
      'real',
      [blocks],
      "Working set: L' times the multipliers that put every row on its edge.",
    ],
    ['compliance', 'real', [slots], 'Working set: 1 / D.'],
    ['scratch', 'real', [blocks], 'A vector that is being solved for.'],
    ['blend', 'real', [slots], 'The factors of a rank-one update.'],
    [
      'direction',
      'real',
      [slots, width],
      "Working set: the cut's direction among a norm's rows.",
      cuts,
    ],
    ['correction', 'real', [problem.steps, m], "What the multipliers add to each stage's input."],
    [
      'lead',
      'real',
      [problem.steps, m],
      "What a preview adds to each stage's input.",
      problem.preview,
    ],
    ['mu', 'real', [rows], 'The multiplier of every row; 0 outside the working set.'],
    ['values', 'real', [rows], 'The value of every row, as far as the plan was traced.'],
    ['column', 'real', [rows], "A column of GG', negated.", couplingSource(model) === 'passes'],
    [
      'factor',
      'real',
      [Math.max(1, (settings.capacity * (settings.capacity - 1)) / 2)],
      "L of GG' + leak = LDL' on the working set, packed by rows.",
    ],
  ];
  return Object.fromEntries(
    all.flatMap(([name, type, shape, purpose, needed = true]) =>
      needed ? [[name, k.field(name, type, shape, purpose)]] : [],
    ),
  ) as Members;
}

/** The entries of `array` that slot a of the working set touches: one, or those of a norm's rows. */
export function touched({ frame, plan, c }: Context, array: Reference, a: Value): Reference[] {
  const row = frame.k.constant('row', at(c.row, a));
  return M.range(widthOf(plan.model)).map((j) => at(array, plus(row, j)));
}

export const directionOf = ({ c }: Context, a: Value): Value[] =>
  c.direction ? entriesOf(at(c.direction, a)) : [1];

/** Slot a's own quantity among the rows in `array`. */
export const readRow = (context: Context, array: Reference, a: Value): Expression =>
  dot(directionOf(context, a), touched(context, array, a));

export const placeOf = (edge: Expression): Expression => binary(edge, '>>', int(1));

/** Cuts of one norm share their rows, so with norms each slot keeps its own multiplier. */
export const multiplierOf = ({ c }: Context, a: Expression): Reference =>
  c.multiplier ? at(c.multiplier, a) : at(c.mu, at(c.row, a));

/** Clears slot a's entries of `mu`. */
export function unspread(context: Context, a: Expression): void {
  touched(context, context.c.mu, a).forEach((place) => context.frame.k.set(place, 0));
}

/** A number for each edge, from its limit and its sign. */
export function perEdge(
  { plan: { model } }: Context,
  table: Table,
  name: string,
  edge: Expression,
  value: (limit: DualLimit, sign: number) => number,
): Expression {
  const values = model.limits.flatMap((limit) =>
    limit.places.flatMap(() => [value(limit, -1), value(limit, 1)]),
  );
  return table.entry(name, values, edge);
}

export const signedSize = (context: Context, table: Table, edge: Expression): Expression =>
  perEdge(context, table, 'size', edge, (limit, sign) => sign * sizeOf(limit));

/** The steps whose inner loops take the time. The others are no slower if compiled for size. */
const LOOPING = ['add', 'settle', 'drop'];

/** The signature of a step that the driver calls. */
export const step = (
  name: string,
  purpose: string,
  ints: string[],
  returns?: 'int',
): Signature => ({
  name,
  purpose,
  apart: true,
  use: LOOPING.includes(name) ? undefined : 'small',
  returns,
  parameters: ints.map((one) => ({ name: one, int: true })),
});

export const Warmth = { NONE: 0, FULL: 1, EASE_ONLY: 2 } as const;

export const Purpose = { CHECK: 0, VALUES: 1, COLUMN: 2 } as const;

/** What `pick` returns. */
export const Found = { EASED: -2, ROUNDING: -1, NOTHING: 0, ROW: 1, AFTER_ITS_LIKE: 2 } as const;
