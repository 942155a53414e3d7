/** Prints the parts of a kernel as C99. The templates put them into files. */
import { ConfigError } from '../errors.js';
import { asNumber, asTruth, denied, sidesOf } from './conversions.js';
import { literal, stored } from './numbers.js';
import type {
  Expression,
  Kernel,
  Operator,
  Routine,
  Statement,
  StoredTable,
  Type,
  Variable,
} from './syntax.js';
import { visitReads, visitStatements } from './syntax.js';

const WIDTH = 100;
const INDENT = '    ';
/** Marks a space at which a long line may be broken. */
const SOFT = '\u0001';
/** Marks one at which it is broken only if nothing else will do. */
const RELUCTANT = '\u0002';

const PRECEDENCE: Record<Operator, number> = {
  '||': 1,
  '&&': 2,
  '|': 3,
  '&': 4,
  '==': 5,
  '!=': 5,
  '<': 6,
  '<=': 6,
  '>': 6,
  '>=': 6,
  '>>': 7,
  '+': 8,
  '-': 8,
  '*': 9,
  '/': 9,
};
const TIGHTEST = 10;

/** A short bracket stays on one line. */
const bracketed = (text: string): string =>
  `(${text.length < 50 ? text.replaceAll(SOFT, RELUCTANT) : text})`;

function wrap(text: string, indent: string, hanging = indent + INDENT): string[] {
  const fits = (piece: string): boolean => hanging.length + piece.length <= WIDTH;
  const [first, ...pieces] = text
    .split(SOFT)
    .flatMap((piece) =>
      fits(piece) ? [piece.replaceAll(RELUCTANT, ' ')] : piece.split(RELUCTANT),
    );
  const lines = [indent + first];
  for (const piece of pieces) {
    if (lines.at(-1)!.length + 1 + piece.length > WIDTH) lines.push(hanging + piece);
    else lines[lines.length - 1] += ` ${piece}`;
  }
  return lines;
}

/** The lines of a paragraph inside a block comment. */
export const commentLines = (text: string): string =>
  wrap(text.replaceAll(' ', SOFT), ' * ', ' * ').join('\n');

export const comment = (text: string, indent = ''): string =>
  wrap(`/* ${text.replaceAll(' ', SOFT)} */`, indent, `${indent} * `).join('\n');

export class Printer {
  constructor(
    private readonly kernel: Kernel,
    private readonly prefix: string,
  ) {}

  type(type: Type): string {
    return type === 'int' ? 'int32_t' : `${this.prefix}_${type}`;
  }

  private number(value: number): string {
    const held = stored(value, this.kernel.precision);
    if (Number.isFinite(held)) return literal(held, this.kernel.precision);
    throw new ConfigError(
      'precision',
      `a constant of the controller (${value}) does not fit in ${this.kernel.precision}. Use units that bring the states and inputs nearer to 1, or "float64".`,
    );
  }

  /** `e` where a number is wanted. */
  private value(e: Expression, context = 0): string {
    return this.expression(asNumber(e), context);
  }

  private expression(e: Expression, context = 0): string {
    const enclose = (text: string, level: number): string =>
      level < context ? bracketed(text) : text;
    switch (e.kind) {
      case 'reference':
        return (
          (e.variable.place === 'field' ? 'c->' : '') +
          e.variable.name +
          e.indices.map((i) => `[${this.value(i).replaceAll(SOFT, ' ')}]`).join('')
        );
      case 'number':
        if (e.type === 'real') return this.number(e.value);
        return e.value >= 0x10000000 ? `0x${e.value.toString(16)}` : String(e.value);
      case 'flag':
        return `${this.prefix.toUpperCase()}_${e.name}`;
      case 'entry': {
        const [table, row] = [
          `${this.prefix}_${e.table.name}`,
          this.value(e.row).replaceAll(SOFT, ' '),
        ];
        const member = e.table.used.length > 1 ? `.${e.table.columns[e.column].name}` : '';
        return `${table}[${e.table.slots ? `${table}_row[${row}]` : row}]${member}`;
      }
      case 'binary': {
        const opposite = denied(e);
        if (opposite) return `!${this.expression(opposite, TIGHTEST)}`;
        const level = PRECEDENCE[e.operator];
        const [left, right] = sidesOf(e);
        // MISRA C asks for brackets wherever two levels of precedence meet.
        const continues = left.kind === 'binary' && PRECEDENCE[left.operator] === level;
        const gap = level >= PRECEDENCE['*'] || level === 5 || level === 6 ? RELUCTANT : SOFT;
        return enclose(
          `${this.expression(left, continues ? level : TIGHTEST)}${gap}${e.operator} ${this.expression(right, TIGHTEST)}`,
          level,
        );
      }
      case 'negate':
        return `-${this.value(e.operand, TIGHTEST)}`;
      case 'select': {
        const [yes, no] = [e.yes, e.no].map((branch) => this.value(branch, TIGHTEST));
        const text = `${this.expression(asTruth(e.condition), TIGHTEST)}${SOFT}? ${yes}${SOFT}: ${no}`;
        return enclose(text, 0);
      }
      case 'builtin':
        if (e.name === 'int' || e.name === 'status' || e.name === 'real')
          return `(${this.type(e.name)})${this.value(e.operand, TIGHTEST)}`;
        return `${this.prefix}_${e.name}${bracketed(this.expression(e.operand))}`;
      case 'call':
        return `${this.prefix}_${e.callee.name}(${[...(e.callee.stateful ? ['c'] : []), ...e.values.map((v) => this.value(v))].join(`,${SOFT}`)})`;
    }
  }

  declaration({
    name,
    type,
    shape,
    constant,
    macro,
  }: Pick<Variable, 'name' | 'type' | 'shape'> & Partial<Variable>): string {
    const sizes = macro
      ? `[${this.prefix.toUpperCase()}_${macro}]`
      : shape.map((size) => `[${size}]`).join('');
    return `${constant ? 'const ' : ''}${this.type(type)} ${name}${sizes}`;
  }

  private assignment({ target, value, alone }: Statement & { kind: 'assign' }): string {
    const place = this.expression(target);
    if (alone)
      return `*(volatile ${this.type(target.variable.type)} *)&${place} = ${this.value(value)};`;
    if (value.kind === 'binary' && value.left === target)
      return `${place} ${value.operator}= ${this.value(value.right)};`;
    return `${place} = ${this.value(value)};`;
  }

  private statement(s: Statement, indent: string): string[] {
    const inside = (body: Statement[]): string[] => this.block(body, indent + INDENT);
    switch (s.kind) {
      case 'comment':
        return [comment(s.text, indent)];
      case 'declare':
        return wrap(
          `${this.declaration(s.variable)}${s.value ? ` = ${this.value(s.value)}` : ''};`,
          indent,
        );
      case 'assign':
        return wrap(this.assignment(s), indent);
      case 'if': {
        const head = [
          ...wrap(
            `if (${this.expression(asTruth(s.condition))}) {`,
            indent,
            indent + INDENT + INDENT,
          ),
          ...inside(s.yes),
        ];
        if (s.no.length === 0) return [...head, `${indent}}`];
        if (s.no.length > 1 || s.no[0].kind !== 'if')
          return [...head, `${indent}} else {`, ...inside(s.no), `${indent}}`];
        const [first, ...rest] = this.statement(s.no[0], indent);
        // MISRA C wants every chain to end in an else.
        if (s.no[0].no.length === 0)
          rest.splice(-1, 0, `${indent}} else {`, `${indent}${INDENT}/* Nothing to do. */`);
        return [...head, `${indent}} else ${first.trimStart()}`, ...rest];
      }
      case 'for': {
        const k = s.counter.name;
        const span = s.down ? `${s.count - 1}; ${k} >= 0; ${k}--` : `0; ${k} < ${s.count}; ${k}++`;
        return [
          ...(s.unroll > 1 ? [`${indent}${this.prefix.toUpperCase()}_UNROLL(${s.unroll})`] : []),
          `${indent}for (int32_t ${k} = ${span}) {`,
          ...inside(s.body),
          `${indent}}`,
        ];
      }
      case 'range': {
        const [k, from, to] = [
          s.counter.name,
          this.value(s.from, TIGHTEST),
          this.value(s.to, TIGHTEST),
        ];
        const span = s.down
          ? `${to} - 1; ${k} >= ${from}; ${k}--`
          : `${from}; ${k} < ${to}; ${k}++`;
        return [...wrap(`for (int32_t ${k} = ${span}) {`, indent), ...inside(s.body), `${indent}}`];
      }
      case 'forever':
        return [`${indent}for (;;) {`, ...inside(s.body), `${indent}}`];
      case 'note':
        return [];
      case 'break':
        return [`${indent}break;`];
      case 'return':
        return wrap(`return${s.value ? ` ${this.value(s.value)}` : ''};`, indent);
      case 'do': {
        const unused = s.call.kind === 'call' && s.call.callee.returns ? '(void)' : '';
        return wrap(`${unused}${this.expression(s.call)};`, indent);
      }
    }
  }

  private block(body: Statement[], indent: string): string[] {
    // A comment with nothing after it described statements that were pruned.
    const kept = body.filter(
      (s, i) => s.kind !== 'comment' || (body[i + 1] ?? s).kind !== 'comment',
    );
    return kept.flatMap((s, i) => [
      ...(s.kind === 'comment' && i > 0 ? [''] : []),
      ...this.statement(s, indent),
    ]);
  }

  prototype(routine: Routine): string {
    const controller = routine.stateful
      ? [`${routine.query ? 'const ' : ''}${this.prefix}_controller *c`]
      : [];
    const parameters = [
      ...controller,
      ...routine.parameters.map((parameter) => this.declaration(parameter)),
    ];
    const head = `${routine.exported ? '' : 'static '}${routine.returns ? this.type(routine.returns) : 'void'} ${this.prefix}_${routine.name}`;
    const text = `${head}(${parameters.join(`,${SOFT}`)})`;
    if (text.length < WIDTH) return text.replaceAll(SOFT, ' ');
    return [`${head}(`, ...wrap(`${parameters.join(`,${SOFT}`)})`, INDENT, INDENT)].join('\n');
  }

  routine(routine: Routine): string {
    const touched = new Set<string>();
    const touch = (e: Expression): void => {
      if (e.kind === 'reference') touched.add(e.variable.place === 'field' ? 'c' : e.variable.name);
      if (e.kind === 'call' && e.callee.stateful) touched.add('c');
    };
    visitReads(routine.body, touch);
    visitStatements(routine.body, (s) => s.kind === 'assign' && touch(s.target));
    const unused = [
      ...(routine.stateful ? ['c'] : []),
      ...routine.parameters.map(({ name }) => name),
    ].filter((name) => !touched.has(name));
    const purpose = routine.exported ? [] : [comment(routine.purpose)];
    return [
      ...purpose,
      ...(routine.apart ? [`${this.prefix.toUpperCase()}_APART`] : []),
      ...(routine.use ? [`${this.prefix.toUpperCase()}_${routine.use.toUpperCase()}`] : []),
      this.prototype(routine),
      '{',
      ...unused.map((name) => `${INDENT}(void)${name};`),
      ...this.block(routine.body, INDENT),
      '}',
    ].join('\n');
  }

  table(table: StoredTable): string {
    const name = `${this.prefix}_${table.name}`;
    const list = (items: string[]): string => items.join(`,${SOFT}`);
    const numbers = (values: number[]): string => list(values.map((value) => this.number(value)));
    const columns = table.used.map((column) => table.columns[column]);
    const members = (type: string, whole: boolean): string[] =>
      columns.filter((one) => !!one.whole === whole).map((one) => `${INDENT}${type} ${one.name};`);
    const entries = (row: number[]): string =>
      list(row.map((value, i) => (columns[i].whole ? String(value) : this.number(value))));
    const declared = `${name}[${table.rows.length}] = {`;
    const body =
      table.used.length > 1
        ? [
            'static const struct {',
            ...members(this.type('real'), false),
            ...members('int16_t', true),
            `} ${declared}`,
            ...table.rows.flatMap((row) => wrap(`{${entries(row)}},`, INDENT, `${INDENT} `)),
          ]
        : [
            `static const ${this.type('real')} ${declared}`,
            ...wrap(`${numbers(table.rows.flat())},`, INDENT, INDENT),
          ];
    const lines = [comment(table.purpose), ...body, '};'];
    if (table.slots) {
      lines.push(
        '',
        comment('The row of each stage. Stages whose constants have converged share one.'),
        `static const uint${8 * table.slotBytes}_t ${name}_row[${table.slots.length}] = {`,
        ...wrap(`${list(table.slots.map(String))},`, INDENT, INDENT),
        '};',
      );
    }
    return lines.join('\n');
  }

  /** Which helpers of the source template the kernel needs. */
  helpers(): Record<string, boolean> {
    const used: Record<string, boolean> = {
      order: false,
      from_bits: false,
      unroll: false,
      small: this.kernel.routines.some(({ use }) => use === 'small'),
      inline: this.kernel.routines.some(({ use }) => use === 'inline'),
      apart: this.kernel.routines.some(({ apart }) => apart),
    };
    for (const { body } of this.kernel.routines) {
      visitReads(body, (e) => e.kind === 'builtin' && (used[e.name] = true));
      visitStatements(body, (s) => (used.unroll ||= s.kind === 'for' && s.unroll > 1));
    }
    return used;
  }
}
