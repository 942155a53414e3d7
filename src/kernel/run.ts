/** Runs a kernel in this process, by translating it to JavaScript that rounds as the C does. */
import { type Controller, fieldLength, Status } from '../controller/api.js';
import { type BoundFunctions, callerOf } from './calls.js';
import { fromTopBits, stored, topBits } from './numbers.js';
import type { Expression, Kernel, Reference, Statement } from './syntax.js';
import { expressionsOf, typeOf, visitExpression } from './syntax.js';
import { ownOperations } from './work.js';

export interface KernelController extends Controller {
  /** Overwrites one member of the controller. */
  adopt(field: string, values: number[]): void;
  member(field: string): Float64Array;
  /** What the last step noted. */
  notes(): { value: number; gamma: number };
  /** Floating-point operations so far, if they are being counted. */
  operations(): number;
}

function offsetsOf(kernel: Kernel): { offsets: Map<string, number>; length: number } {
  const offsets = new Map<string, number>();
  let length = 0;
  for (const field of kernel.fields) {
    offsets.set(field.name, length);
    length += fieldLength(field);
  }
  return { offsets, length };
}

/** Only numbers and C names enter this text. A name that comes from a user is cut down to letters, digits and underscores first. */
function translate(kernel: Kernel, counting: boolean): string {
  const { offsets } = offsetsOf(kernel);
  const round = kernel.precision === 'float32' ? 'Math.fround' : '';
  const scratch = new Set<string>();
  const arrays = new Map<object, string>();

  function place({ variable, indices }: Reference): string {
    const terms = indices.map(
      (index, i) => `(${text(index)})*${variable.shape.slice(i + 1).reduce((a, b) => a * b, 1)}`,
    );
    if (variable.place === 'field' && indices.length < variable.shape.length) {
      scratch.add(`const view_${variable.name}=state.subarray(${offsets.get(variable.name)});`);
      return `view_${variable.name}`;
    }
    if (variable.place === 'field')
      return `state[${[offsets.get(variable.name), ...terms].join('+')}]`;
    const name = arrays.get(variable) ?? `$${variable.name}`;
    return terms.length > 0 ? `${name}[${terms.join('+')}]` : name;
  }

  function text(e: Expression): string {
    switch (e.kind) {
      case 'reference':
        return e.variable.place === 'field' && e.variable.type === 'int'
          ? `(${place(e)}|0)`
          : place(e);
      case 'number':
        return `(${e.type === 'real' ? stored(e.value, kernel.precision) : e.value})`;
      case 'flag':
        return String(Status[e.name]);
      case 'entry':
        return `table${kernel.tables.indexOf(e.table)}[(${text(e.row)})*${e.table.used.length}+${e.table.used.indexOf(e.column)}]`;
      case 'binary':
        if (e.operator === '/' && typeOf(e) === 'int')
          return `(${text(e.left)}/${text(e.right)}|0)`;
        return `${typeOf(e) === 'real' ? round : ''}(${text(e.left)}${e.operator}${text(e.right)})`;
      case 'negate':
        return `(-${text(e.operand)})`;
      case 'select':
        return `(${text(e.condition)}?${text(e.yes)}:${text(e.no)})`;
      case 'builtin':
        if (e.name === 'real') return `${round}(${text(e.operand)})`;
        return e.name === 'int' || e.name === 'status'
          ? text(e.operand)
          : `${e.name}(${text(e.operand)})`;
      case 'call':
        return `_${e.callee.name}(${e.values.map(text).join()})`;
    }
  }

  function statement(s: Statement): string {
    switch (s.kind) {
      case 'comment':
        return '';
      case 'declare':
        if (s.value) return `let $${s.variable.name}=${text(s.value)};`;
        arrays.set(s.variable, `scratch${scratch.size}`);
        scratch.add(
          `const scratch${scratch.size}=new Float64Array(${s.variable.shape.join('*')}).fill(NaN);`,
        );
        return '';
      case 'assign':
        return `${place(s.target)}=${text(s.value)};`;
      case 'if':
        return `if(${text(s.condition)}){${block(s.yes)}}else{${block(s.no)}}`;
      case 'for': {
        const k = `$${s.counter.name}`;
        return `for(let ${k}=${s.down ? `${s.count - 1};${k}>=0;${k}--` : `0;${k}<${s.count};${k}++`}){${block(s.body)}}`;
      }
      case 'range': {
        const [k, from, to] = [`$${s.counter.name}`, text(s.from), text(s.to)];
        return `for(let ${k}=${s.down ? `${to}-1;${k}>=${from};${k}--` : `${from};${k}<${to};${k}++`}){${block(s.body)}}`;
      }
      case 'forever':
        return `for(;;){${block(s.body)}}`;
      case 'note':
        return `notes[${+(s.name === 'gamma')}]=${text(s.value)};`;
      case 'break':
        return 'break;';
      case 'return':
        return `return ${s.value ? text(s.value) : ''};`;
      case 'do':
        return `${text(s.call)};`;
    }
  }

  function tally(s: Statement): string {
    let count = 0;
    if (counting)
      for (const e of expressionsOf(s))
        visitExpression(e, (part) => (count += ownOperations(part)));
    return count > 0 ? `counter[0]+=${count};` : '';
  }

  const block = (body: Statement[]): string => body.map((s) => tally(s) + statement(s)).join('\n');
  const routines = kernel.routines.map(
    (r) =>
      `function _${r.name}(${r.parameters.map(({ name }) => `$${name}`).join()}){${block(r.body)}}`,
  );
  return [
    '"use strict";const {state,notes,counter,tables,magnitude,order,from_bits}=given;',
    ...kernel.tables.map((_, i) => `const table${i}=tables[${i}];`),
    ...scratch,
    ...routines,
    `return {${kernel.routines.map(({ name }) => `${name}:_${name}`).join()}};`,
  ].join('\n');
}

/** A controller that computes what the kernel's C does when built with -ffp-contract=off. */
export function instantiate(kernel: Kernel, counting = false): KernelController {
  const { precision } = kernel;
  const { offsets, length } = offsetsOf(kernel);
  const magnitude = (value: number): number => topBits(value, precision) & 0x7fffffff;
  const given = {
    state: new Float64Array(length),
    notes: Float64Array.of(0, 1),
    counter: new Float64Array(1),
    tables: kernel.tables.map(({ rows, slots }) =>
      Float64Array.from((slots?.map((slot) => rows[slot]) ?? rows).flat()),
    ),
    magnitude,
    order: (value: number): number =>
      topBits(value, precision) < 0 ? -magnitude(value) : magnitude(value),
    from_bits: (bits: number): number => fromTopBits(bits, precision),
  };
  const code: Record<string, (...values: ArrayLike<number>[]) => number | undefined> = new Function(
    'given',
    translate(kernel, counting),
  )(given);
  const functions: BoundFunctions = new Map();
  for (const routine of kernel.routines.filter(({ exported }) => exported)) {
    const buffers = routine.parameters.map(({ shape }) =>
      precision === 'float32' ? new Float32Array(shape[0]) : new Float64Array(shape[0]),
    );
    const run = (): number | undefined => {
      if (routine.name === 'step') given.notes[1] = 1;
      return code[routine.name](...buffers);
    };
    functions.set(routine.name, { routine, buffers, run });
  }
  code.init();
  return {
    call: callerOf(functions),
    state: () => Array.from(given.state),
    adopt: (field, values) =>
      void (offsets.has(field) && given.state.set(values, offsets.get(field))),
    member: (field) =>
      given.state.subarray(
        offsets.get(field),
        offsets.get(field)! + fieldLength(kernel.fields.find(({ name }) => name === field)!),
      ),
    notes: () => ({ value: given.notes[0], gamma: given.notes[1] }),
    operations: () => given.counter[0],
  };
}
