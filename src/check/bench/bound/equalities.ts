/**
 * What a test for equality teaches. After `ands r4, r0, #4; bne away`, GCC knows that r4 is 0 and
 * may start a loop counter from it, so the analysis must know it too.
 */
import { registersIn, SP, type Instruction } from '../listing.js';
import { onStack } from './values.js';
import type { Effect } from './state.js';

const REGISTER = /^r\d+$/;
const SLOT = /^\[r13, #(\d+)\]$/;
const WRITES_FIRST = /^(mov|mvn|add|sub|rsb|neg|and|orr|eor|bic|lsl|lsr|asr|mul|uxt[bh])s?$/;
const KEEPS_FLAGS = /^(v(?!mrs)|it|ldr|str|mov[wt]?$|(add|sub)w?$|(and|orr|eor|bic|lsl|lsr|asr)$)/;

const isPlain = (operand: string): boolean => REGISTER.test(operand) || operand.startsWith('#');

/** Gives every one of `operands` the value of any that is known. */
function equate(operands: string[]): Effect {
  const registers = operands.filter((o) => REGISTER.test(o)).flatMap(registersIn);
  const offsets = operands.filter((o) => SLOT.test(o)).map((o) => Number(SLOT.exec(o)![1]));
  const constants = operands.filter((o) => /^#-?\d+$/.test(o)).map((o) => Number(o.slice(1)) >>> 0);
  return (s) => {
    const value = constants[0] ?? registers.map((r) => s.values[r]).find((v) => v >= 0);
    if (value === undefined) return;
    for (const register of registers) s.values[register] = value;
    if (onStack(s.values[SP]))
      for (const offset of offsets) s.setSlot(s.values[SP] + offset, value);
  };
}

/** Which operands hold the same value, along one block. */
class Copies {
  private readonly symbols = new Map<string, number>();
  private count = 0;

  symbolOf(operand: string): number {
    if (!this.symbols.has(operand)) this.symbols.set(operand, this.count++);
    return this.symbols.get(operand)!;
  }

  /** Thumb-1 code often forms `a & b`, and then tests it with `tst a, b`. */
  conjunction(operands: string[]): number {
    const both = operands.slice(-2).map((operand) => this.symbolOf(operand));
    return this.symbolOf(both.sort().join('&'));
  }

  holders(wanted: number[]): string[] {
    return [...this.symbols].filter(([, s]) => wanted.includes(s)).map(([operand]) => operand);
  }

  pass({ op, operands, condition }: Instruction): void {
    if (/^(cmp|cmn|tst|teq|it[te]*|b|cbn?z)$/.test(op)) return;
    // One slot must have one spelling.
    const [first, second, third] = operands.map((o) => (o === '[r13]' ? '[r13, #0]' : o));
    const moves = /^movs?$/.test(op) ? !third : /^(add|sub)s$/.test(op) && third === '#0';
    const spills = /^(ldr|str)$/.test(op) && !third && SLOT.test(second);
    const touchesStack = first === 'r13' || first === 'r15';
    if (!condition && !touchesStack && ((moves && REGISTER.test(second)) || spills)) {
      const [to, from] = op === 'str' ? [second, first] : [first, second];
      this.symbols.set(to, this.symbolOf(from));
    } else if (!condition && !touchesStack && /^ands?$/.test(op) && operands.every(isPlain)) {
      this.symbols.set(first, this.conjunction(operands));
    } else if (WRITES_FIRST.test(op) && !touchesStack) {
      this.symbols.delete(first);
    } else if (/^(v|ldr|str)/.test(op) && !/push|pop/.test(op)) {
      // A store changes no register, unless it moves its address on.
      const onlyStores = /^v?str[bhd]?$/.test(op) && operands.at(-1)!.endsWith(']');
      const named = onlyStores ? [] : operands.flatMap(registersIn).map((one) => `r${one}`);
      const mayChangeSlots = /^v?st/.test(op) || named.includes('r13');
      for (const operand of [...this.symbols.keys()]) {
        if (SLOT.test(operand) ? mayChangeSlots : named.includes(operand))
          this.symbols.delete(operand);
      }
    } else {
      this.symbols.clear();
    }
  }
}

/** For each instruction of a block that tests for equality: what holds if the test finds it. */
export function equalities(block: Instruction[]): (Effect | undefined)[] {
  const copies = new Copies();
  /** The values that are equal if the Z flag is set. */
  let compared: number[] = [];
  return block.map((instruction) => {
    const { op, operands, condition } = instruction;
    const withZero = (): number[] => [copies.symbolOf(operands[0]), copies.symbolOf('#0')];
    const tested = /^cbn?z$/.test(op)
      ? withZero()
      : /^(eq|ne)$/.test(condition ?? '')
        ? compared
        : [];
    const effect = tested.length > 0 ? equate(copies.holders(tested)) : undefined;

    copies.pass(instruction);
    if (!condition && op === 'cmp' && operands.length === 2) {
      compared = operands.map((operand) => copies.symbolOf(operand));
    } else if (!condition && op === 'tst' && operands.length === 2) {
      compared = [copies.conjunction(operands), copies.symbolOf('#0')];
    } else if (!condition && WRITES_FIRST.test(op) && op.endsWith('s')) {
      compared = withZero();
    } else if (!KEEPS_FLAGS.test(op)) {
      compared = [];
    }
    return effect;
  });
}
