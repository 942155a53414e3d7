/**
 * A kernel is a small typed program that is both printed as C and run in TypeScript. Its
 * arithmetic is IEEE 754 in one precision and in the order written, so the two agree bit for bit.
 */
import { type Precision, type StateField, Status } from '../controller/api.js';

export type Type = 'real' | 'int' | 'status';

export interface Variable {
  name: string;
  type: Type;
  shape: number[];
  place: 'local' | 'parameter' | 'field';
  constant: boolean;
  /** For an array parameter: its length as the header spells it. */
  macro?: string;
}

/** Constants in named columns. `table.ts` fills it. */
export interface StoredTable {
  name: string;
  purpose: string;
  columns: { name: string; values: number[]; whole?: boolean }[];
  /** After `seal`: the columns in use, the stored rows, and each stage's row if they are shared. */
  used: number[];
  rows: number[][];
  slots?: number[];
  slotBytes: number;
  bytes: number;
  seal(used: Set<number>): void;
}

export interface Reference {
  kind: 'reference';
  variable: Variable;
  indices: Expression[];
}

export type Operator =
  '+' | '-' | '*' | '/' | '<' | '<=' | '>' | '>=' | '==' | '!=' | '&&' | '||' | '|' | '&' | '>>';

/**
 * `magnitude`: the top 32 bits of a real without its sign, which grow with its size; NaN is largest.
 * `order`: the same with the sign, so that integers compare as the reals do.
 * `from_bits`: the real with these top 32 bits. The name of a type is a cast.
 */
export type Builtin = 'magnitude' | 'order' | 'from_bits' | Type;

export type Expression =
  | Reference
  /** `lastTurn` marks the last value of the counter of this name. */
  | { kind: 'number'; type: 'real' | 'int'; value: number; lastTurn?: string }
  | { kind: 'flag'; name: keyof typeof Status }
  | { kind: 'entry'; table: StoredTable; column: number; row: Expression }
  | { kind: 'binary'; operator: Operator; left: Expression; right: Expression }
  | { kind: 'negate'; operand: Expression }
  | { kind: 'select'; condition: Expression; yes: Expression; no: Expression }
  | { kind: 'builtin'; name: Builtin; operand: Expression }
  | { kind: 'call'; callee: Routine; values: Expression[] };

export type Statement =
  | { kind: 'comment'; text: string }
  | { kind: 'declare'; variable: Variable; value?: Expression }
  /** `alone` keeps a compiler from merging a loop of these into a call of memset or memmove. */
  | { kind: 'assign'; target: Reference; value: Expression; alone?: boolean }
  | { kind: 'if'; condition: Expression; yes: Statement[]; no: Statement[] }
  /** `unroll` asks the compiler for this many copies of the body in each turn. */
  | {
      kind: 'for';
      counter: Variable;
      count: number;
      down: boolean;
      unroll: number;
      body: Statement[];
    }
  /** From `from` up to `to` − 1, or down from `to` − 1 to `from`. The body does not change them. */
  | {
      kind: 'range';
      counter: Variable;
      from: Expression;
      to: Expression;
      down: boolean;
      body: Statement[];
    }
  /** Until a break or a return. */
  | { kind: 'forever'; body: Statement[] }
  | { kind: 'break' }
  /** Shows a value to whoever runs the kernel in TypeScript. The C has nothing for it. */
  | { kind: 'note'; name: 'value' | 'gamma'; value: Expression }
  | { kind: 'return'; value?: Expression }
  | { kind: 'do'; call: Expression };

export interface Routine {
  name: string;
  purpose: string;
  exported: boolean;
  /** Whether its first parameter is the controller. */
  stateful: boolean;
  /** It only reads the controller. */
  query?: boolean;
  /** Compilers must leave it a function of its own, with these parameters. */
  apart?: boolean;
  /** `shared`: one copy serves every caller. `rare` and `small`: it is also compiled for size. `inline`: each caller has its own. */
  use?: 'shared' | 'rare' | 'small' | 'inline';
  parameters: Variable[];
  returns?: Type;
  body: Statement[];
}

export interface Field extends StateField {
  purpose: string;
}

/** One way to call a metered routine, and the least that is charged for it. `null` stands for a pointer. */
export interface MeteredCall {
  routine: string;
  values: (number | null)[];
  charge: number;
}

/**
 * Work whose length depends on the data. `driver` holds only integer logic. Each of its loops
 * calls a metered routine and is charged for it, and a step's charges add up to at most `work`.
 */
export interface Meter {
  driver: string;
  work: number;
  /** Every call that the driver makes is no longer than one of these that is charged no more. */
  calls(): MeteredCall[];
}

export interface Kernel {
  precision: Precision;
  fields: Field[];
  tables: StoredTable[];
  meter?: Meter;
  /** Each calls only those before it. */
  routines: Routine[];
}

export function typeOf(expression: Expression): Type {
  switch (expression.kind) {
    case 'reference':
      return expression.variable.type;
    case 'number':
      return expression.type;
    case 'flag':
      return 'status';
    case 'entry':
      return 'real';
    case 'binary':
      return ['+', '-', '*', '/', '|', '&'].includes(expression.operator)
        ? typeOf(expression.left)
        : 'int';
    case 'negate':
      return typeOf(expression.operand);
    case 'select':
      return typeOf(expression.yes);
    case 'builtin':
      if (expression.name === 'magnitude' || expression.name === 'order') return 'int';
      return expression.name === 'from_bits' ? 'real' : expression.name;
    case 'call':
      return expression.callee.returns ?? 'int';
  }
}

export function operandsOf(expression: Expression): Expression[] {
  switch (expression.kind) {
    case 'reference':
      return expression.indices;
    case 'entry':
      return [expression.row];
    case 'binary':
      return [expression.left, expression.right];
    case 'negate':
    case 'builtin':
      return [expression.operand];
    case 'select':
      return [expression.condition, expression.yes, expression.no];
    case 'call':
      return expression.values;
    default:
      return [];
  }
}

/** What a statement reads, leaving out the statements inside it. */
export function expressionsOf(statement: Statement): Expression[] {
  switch (statement.kind) {
    case 'declare':
    case 'return':
      return statement.value ? [statement.value] : [];
    case 'assign':
      return [...statement.target.indices, statement.value];
    case 'if':
      return [statement.condition];
    case 'do':
      return [statement.call];
    case 'range':
      return [statement.from, statement.to];
    default:
      return [];
  }
}

export function visitExpression(expression: Expression, visit: (part: Expression) => void): void {
  visit(expression);
  for (const operand of operandsOf(expression)) visitExpression(operand, visit);
}

export function visitStatements(body: Statement[], visit: (statement: Statement) => void): void {
  for (const statement of body) {
    visit(statement);
    if (statement.kind === 'if') visitStatements([...statement.yes, ...statement.no], visit);
    if ('body' in statement) visitStatements(statement.body, visit);
  }
}

export function visitReads(body: Statement[], visit: (part: Expression) => void): void {
  visitStatements(body, (statement) =>
    expressionsOf(statement).forEach((e) => visitExpression(e, visit)),
  );
}
