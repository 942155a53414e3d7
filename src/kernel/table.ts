import type { Precision } from '../controller/api.js';
import { builtin, constantOf, int, negate, real, type Value } from './expressions.js';
import { bytesOf, epsilonOf, stored } from './numbers.js';
import type { Expression, StoredTable } from './syntax.js';

/** Sharing rows costs a look-up at each use, so it must save at least this much. */
const WORTH_SHARING = { bytes: 1024, share: 0.25 };

/**
 * Constants that change along the horizon, one row a stage. A column that does not change becomes
 * a literal, equal columns are stored once, and so are rows after the constants have converged.
 */
export class Table implements StoredTable {
  readonly columns: { name: string; values: number[]; whole?: boolean }[] = [];
  used: number[] = [];
  rows: number[][] = [];
  slots?: number[];
  private readonly known = new Map<string, number>();

  constructor(
    readonly name: string,
    readonly purpose: string,
    private readonly precision: Precision,
  ) {}

  /** The entry of `values` at `row`. */
  entry(name: string, values: number[], row: Value): Expression {
    const fixed = constantOf(row);
    if (fixed !== undefined) return real(values[fixed]);
    const rounded = values.map((value) => stored(value, this.precision));
    if (rounded.every((value) => value === rounded[0])) return real(rounded[0]);
    const sign = Math.sign(rounded.find((value) => value !== 0)!);
    const key = rounded.map((value) => value * sign).join();
    let column = this.known.get(key);
    if (column === undefined) {
      column = this.columns.push({ name, values: rounded }) - 1;
      this.known.set(key, column);
    }
    const entry: Expression = { kind: 'entry', table: this, column, row: int(row) };
    return Math.sign(this.columns[column].values.find((value) => value !== 0)!) === sign
      ? entry
      : negate(entry);
  }

  /** The same for integers of 16 bits, one column a name, which the C stores as such if the table has other columns. */
  whole(name: string, values: number[], row: Value): Expression {
    const known = this.columns.findIndex((one) => one.whole && one.name === name);
    const column = known >= 0 ? known : this.columns.push({ name, values, whole: true }) - 1;
    return builtin('int', { kind: 'entry', table: this, column, row: int(row) });
  }

  /** A matrix of entries, from one matrix for each stage. */
  matrix(name: string, stages: number[][][], row: Value): Expression[][] {
    return stages[0].map((line, i) =>
      line.map((_, j) =>
        this.entry(
          `${name}_${i}_${j}`,
          stages.map((stage) => stage[i][j]),
          row,
        ),
      ),
    );
  }

  seal(used: Set<number>): void {
    const isWhole = (column: number): number => +!!this.columns[column].whole;
    this.used = [...used].sort((a, b) => isWhole(a) - isWhole(b) || a - b);
    const kept = this.used.map((column) => this.columns[column].values);
    const all = kept[0].map((_, k) => kept.map((values) => values[k]));
    const close = (a: number[], b: number[]): boolean =>
      a.every(
        (value, i) => Math.abs(value - b[i]) <= 2 * epsilonOf(this.precision) * Math.abs(value),
      );
    const distinct: number[][] = [];
    const slots = all.map(
      (row) =>
        (distinct.length > 0 && close(row, distinct.at(-1)!)
          ? distinct.length
          : distinct.push(row)) - 1,
    );
    const spared = all.length - distinct.length;
    const share =
      spared * kept.length * bytesOf(this.precision) >= WORTH_SHARING.bytes &&
      spared >= WORTH_SHARING.share * all.length;
    this.rows = share ? distinct : all;
    this.slots = share ? slots : undefined;
  }

  get slotBytes(): number {
    return this.rows.length > 256 ? 2 : 1;
  }

  get bytes(): number {
    const real = bytesOf(this.precision);
    const row = this.used.reduce((sum, at) => sum + (this.columns[at].whole ? 2 : real), 0);
    return (
      this.rows.length * Math.ceil(row / real) * real + (this.slots?.length ?? 0) * this.slotBytes
    );
  }
}
