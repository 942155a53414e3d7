import { fieldLength, type Precision } from '../controller/api.js';
import {
  binary,
  builtin,
  constantOf,
  int,
  real,
  sum,
  type Value,
  vanishes,
} from './expressions.js';
import { rounder, stored, topBits } from './numbers.js';
import { prune } from './prune.js';
import type {
  Expression,
  Field,
  Kernel,
  Meter,
  Reference,
  Routine,
  Statement,
  Type,
  Variable,
} from './syntax.js';
import { typeOf } from './syntax.js';
import { Table } from './table.js';

export interface BuilderOptions {
  precision: Precision;
  /** Arithmetic is done by library calls, so a test on the bits is far cheaper than a comparison. */
  softFloat: boolean;
}

export interface Signature {
  name: string;
  purpose: string;
  exported?: boolean;
  stateful?: boolean;
  query?: boolean;
  apart?: boolean;
  use?: Routine['use'];
  returns?: Type;
  /** Real unless marked: scalars, or arrays if they have a length. */
  parameters?: { name: string; length?: number; macro?: string; writable?: boolean; int?: true }[];
}

const referenceTo = (variable: Variable): Reference => ({
  kind: 'reference',
  variable,
  indices: [],
});

/** Writes a {@link Kernel} statement by statement. */
export class Builder {
  readonly precision: Precision;
  readonly softFloat: boolean;
  meter?: Meter;
  private readonly fields: Field[] = [];
  private readonly tables: Table[] = [];
  private readonly routines: Routine[] = [];
  private body: Statement[] = [];
  /** The names in each enclosing block, so that none shadows another. */
  private scopes: Set<string>[] = [];

  constructor(options: BuilderOptions) {
    this.precision = options.precision;
    this.softFloat = options.softFloat;
  }

  finish(): Kernel {
    return prune({
      precision: this.precision,
      // Members near the start take shorter instructions, so arrays go last.
      fields: this.fields.toSorted((a, b) => +(fieldLength(a) > 1) - +(fieldLength(b) > 1)),
      tables: this.tables,
      meter: this.meter,
      routines: this.routines,
    });
  }

  field(name: string, type: 'real' | 'int', shape: number[], purpose: string): Reference {
    this.fields.push({ name, type, shape, purpose });
    return referenceTo({ name, type, shape, place: 'field', constant: false });
  }

  table(name: string, purpose: string): Table {
    const table = new Table(name, purpose, this.precision);
    this.tables.push(table);
    return table;
  }

  /** Defines a function, and returns what builds a call of it. */
  routine(
    signature: Signature,
    write: (...parameters: Reference[]) => void,
  ): (...values: Value[]) => Expression {
    const {
      name,
      purpose,
      exported = false,
      stateful = true,
      query,
      apart,
      use,
      returns,
    } = signature;
    const parameters = (signature.parameters ?? []).map(
      ({ name, length, macro, writable, int }): Variable => ({
        name,
        type: int ? 'int' : 'real',
        shape: length === undefined ? [] : [length],
        place: 'parameter',
        constant: !writable,
        macro,
      }),
    );
    const outer = this.scopes;
    this.scopes = [new Set(['c', ...parameters.map((parameter) => parameter.name)])];
    const body = this.block(() => write(...parameters.map(referenceTo)));
    this.scopes = outer;
    const callee: Routine = {
      name,
      purpose,
      exported,
      stateful,
      query,
      apart,
      use,
      returns,
      parameters,
      body,
    };
    this.routines.push(callee);
    return (...values) => ({
      kind: 'call',
      callee,
      values: values.map((value, i) => (parameters[i].type === 'int' ? int(value) : real(value))),
    });
  }

  /** Gives each caller its own copy of a routine that has been defined. */
  inline(name: string): void {
    this.routines.find((routine) => routine.name === name)!.use = 'inline';
  }

  private block(write?: () => void): Statement[] {
    const outer = this.body;
    const inner: Statement[] = (this.body = []);
    this.scopes.push(new Set());
    write?.();
    this.scopes.pop();
    this.body = outer;
    return inner;
  }

  private local(wanted: string, type: Type, shape: number[], constant: boolean): Variable {
    let name = wanted;
    for (let copy = 2; this.scopes.some((scope) => scope.has(name)); copy++)
      name = `${wanted}_v${copy}`;
    this.scopes.at(-1)!.add(name);
    return { name, type, shape, place: 'local', constant };
  }

  private declare(variable: Variable, value?: Expression): Reference {
    this.body.push({ kind: 'declare', variable, value });
    return referenceTo(variable);
  }

  /** Names a value that does not change. A literal, or one that has a name, stays as it is. */
  constant(name: string, value: Value): Expression {
    const e = real(value);
    const bare = e.kind === 'negate' ? e.operand : e;
    const named =
      bare.kind === 'reference' && bare.variable.constant && bare.variable.shape.length === 0;
    return named || e.kind === 'number'
      ? e
      : this.declare(this.local(name, typeOf(e), [], true), e);
  }

  variable(name: string, value: Value): Reference {
    return this.declare(this.local(name, typeOf(real(value)), [], false), real(value));
  }

  /** Each is told from the others by its label, or by its number. */
  constants(name: string, values: Value[], labels: string[] = []): Expression[] {
    return values.map((value, i) => this.constant(`${name}_${labels[i] ?? i}`, value));
  }

  variables(name: string, values: Value[], labels: string[] = []): Reference[] {
    return values.map((value, i) => this.variable(`${name}_${labels[i] ?? i}`, value));
  }

  /** An array on the stack. Its entries have no value yet. */
  array(name: string, ...shape: number[]): Reference {
    return this.declare(this.local(name, 'real', shape, false));
  }

  comment(text: string): void {
    this.body.push({ kind: 'comment', text });
  }

  set(target: Reference, value: Value, alone?: 'alone'): void {
    const typed = target.variable.type === 'int' ? int(value) : real(value);
    this.body.push({ kind: 'assign', target, value: typed, alone: alone && true });
  }

  /** Sets each target in turn, so no value may read an earlier target. */
  setAll(targets: Reference[], values: Value[], alone?: 'alone'): void {
    targets.forEach((target, i) => this.set(target, values[i], alone));
  }

  increase(target: Reference, ...terms: Value[]): void {
    if (!terms.every(vanishes)) this.set(target, sum(target, ...terms));
  }

  raise(status: Reference, flags: Expression): void {
    this.set(status, binary(status, '|', flags));
  }

  when(condition: Expression, yes: () => void, no?: () => void): void {
    this.body.push({ kind: 'if', condition, yes: this.block(yes), no: this.block(no) });
  }

  /** Runs `write` for 0 … count − 1, or downwards. A single turn needs no loop. Unrolling does not pay beside software arithmetic. */
  repeat(
    name: string,
    count: number,
    write: (counter: Expression) => void,
    { down = false, unroll = 1 } = {},
  ): void {
    if (count <= 1) {
      if (count === 1) write(int(0));
      return;
    }
    this.scopes.push(new Set());
    const counter = this.local(name, 'int', [], true);
    const body = this.block(() => write(referenceTo(counter)));
    this.scopes.pop();
    this.body.push({
      kind: 'for',
      counter,
      count,
      down,
      unroll: this.softFloat ? 1 : unroll,
      body,
    });
  }

  /** A loop whose ends are known only at run time. */
  range(
    name: string,
    from: Value,
    to: Value,
    write: (counter: Expression) => void,
    { down = false } = {},
  ): void {
    this.scopes.push(new Set());
    const counter = this.local(name, 'int', [], true);
    const body = this.block(() => write(referenceTo(counter)));
    this.scopes.pop();
    this.body.push({ kind: 'range', counter, from: int(from), to: int(to), down, body });
  }

  forever(write: () => void): void {
    this.body.push({ kind: 'forever', body: this.block(write) });
  }

  note(name: 'value' | 'gamma', value: Expression): void {
    this.body.push({ kind: 'note', name, value });
  }

  leaveLoop(): void {
    this.body.push({ kind: 'break' });
  }

  return(value?: Expression): void {
    this.body.push({ kind: 'return', value });
  }

  run(call: Expression): void {
    this.body.push({ kind: 'do', call });
  }

  compare(a: Value, operator: '<' | '<=' | '>' | '>=', b: Value): Expression {
    if (!this.softFloat || this.precision !== 'float32') return binary(real(a), operator, real(b));
    const ordered = (value: Value): Expression => {
      const known = constantOf(value);
      if (known === undefined) return builtin('order', real(value));
      return int(Math.sign(known) * topBits(Math.abs(stored(known, 'float32')), 'float32'));
    };
    return binary(ordered(a), operator, ordered(b));
  }

  isNonzero(value: Expression): Expression {
    return this.softFloat && this.precision === 'float32'
      ? binary(builtin('magnitude', value), '!=', int(0))
      : binary(value, '!=', real(0));
  }

  /** True for NaN, infinity and sizes above `bound`. It reads the bits, so -ffast-math cannot drop it. */
  exceeds(value: Expression, bound: number): Expression {
    const largest = topBits(rounder(this.precision)(bound), this.precision);
    return binary(builtin('magnitude', value), '>', int(largest));
  }
}
