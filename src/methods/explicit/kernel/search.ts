/** The search tree in C. Tests are written out, which is quickest; in a large tree the short branches end in a table, which is smallest. */
import type { Builder, Signature } from '../../../kernel/builder.js';
import { binary, dot, int, real, select } from '../../../kernel/expressions.js';
import { is, minus } from '../../../kernel/integers.js';
import type { Expression } from '../../../kernel/syntax.js';
import * as M from '../../../math/matrix.js';
import { counted } from '../../../simulate/format.js';
import {
  type ExplicitSettings,
  type Fork,
  heightOf,
  isLeaf,
  type Leaf,
  type Tree,
} from '../plan.js';

/** Bytes of Cortex-M4F flash in float32: for a test as code, for one in a table, for going there, and what a tree and its laws should stay within. */
const FLASH = {
  written: (axes: number): number => 8 + 12 * axes,
  tabled: (axes: number): number => 8 + 4 * axes,
  entry: 8,
  wanted: 27_500,
};
/** The same in instructions. */
const TIME = {
  written: (axes: number): number => 2 + 2 * axes,
  tabled: (axes: number): number => 10 + 2 * axes,
  entry: 8,
};

const leavesOf = (node: Tree): Leaf[] =>
  isLeaf(node) ? [node] : [...leavesOf(node.below), ...leavesOf(node.above)];

/** The distinct leaves: the free law first, and last those that break a limit. */
export function outcomesOf(tree: Tree): Leaf[] {
  const all = [{ law: 0, kept: true }, ...leavesOf(tree)];
  return [...new Map(all.map((leaf) => [`${leaf.law} ${leaf.kept}`, leaf])).values()].sort(
    (a, b) => +b.kept - +a.kept || a.law - b.law,
  );
}

interface Layout {
  /** The subtrees that are searched in the table. */
  tabled: Set<Tree>;
  /** Its rows. Equal subtrees share theirs. */
  rows: Fork[];
  rowOf(fork: Fork): number;
  bytes: number;
}

/** Tables every subtree that leaves its branches within this many instructions. */
function layoutWithin(tree: Tree, axes: number, time: number): Layout {
  const [tabled, rows] = [new Set<Tree>(), [] as Fork[]];
  const [byText, byFork] = [new Map<string, number>(), new Map<Fork, number>()];
  const nameOf = (node: Tree): string =>
    isLeaf(node) ? `${node.law} ${node.kept}` : `${rowOf(node)}`;
  function rowOf(fork: Fork): number {
    if (!byFork.has(fork)) {
      const text = [fork.plane, nameOf(fork.below), nameOf(fork.above)].join();
      if (!byText.has(text)) byText.set(text, rows.push(fork) - 1);
      byFork.set(fork, byText.get(text)!);
    }
    return byFork.get(fork)!;
  }
  function bytesOf(node: Tree, left: number): number {
    if (isLeaf(node)) return 0;
    if (TIME.entry + heightOf(node) * TIME.tabled(axes) > left) {
      const rest = left - TIME.written(axes);
      return FLASH.written(axes) + bytesOf(node.below, rest) + bytesOf(node.above, rest);
    }
    tabled.add(node);
    rowOf(node);
    return FLASH.entry;
  }
  const code = bytesOf(tree, time);
  return { tabled, rows, rowOf, bytes: code + rows.length * FLASH.tabled(axes) };
}

/** The quickest layout within the flash that is wanted, or one close to the smallest. Its bytes include the laws. */
export function layoutOf({ tree, region, laws }: ExplicitSettings): Layout {
  const axes = region.length;
  const ofLaws = 4 * outcomesOf(tree).length * laws[0].flat().length;
  let layout = layoutWithin(tree, axes, 0);
  const smallest = layoutWithin(tree, axes, Infinity).bytes;
  const wanted = Math.max(FLASH.wanted - ofLaws, 1.1 * smallest);
  for (let time = heightOf(tree) * TIME.written(axes); layout.bytes > wanted; time++)
    layout = layoutWithin(tree, axes, time);
  return { ...layout, bytes: layout.bytes + ofLaws };
}

/** Writes the search, and returns the place in `outcomesOf(tree)` that it ends at. */
export function search(
  k: Builder,
  settings: ExplicitSettings,
  place: Expression[],
  labels: string[],
): Expression {
  const { tree } = settings;
  const outcomes = outcomesOf(tree);
  const { tabled, rows, rowOf } = layoutOf(settings);
  const numberOf = (leaf: Leaf): number =>
    outcomes.findIndex(({ law, kept }) => law === leaf.law && kept === leaf.kept);
  // Inlined, a routine would tempt a compiler to copy what follows it into every leaf.
  const signature = (name: string, purpose: string, ...first: string[]): Signature => ({
    name,
    purpose,
    use: 'shared',
    stateful: false,
    returns: 'int',
    parameters: [
      ...first.map((one) => ({ name: one, int: true as const })),
      ...labels.map((one) => ({ name: one })),
    ],
  });

  const table = k.table(
    'tests',
    'The ends of the search tree. If the weighted place exceeds the level the search goes on at "above", and otherwise at "below". That is a row of this table, or -1 less the row of a law.',
  );
  function lookUp(row: Expression, place: Expression[]): Expression {
    const column = (name: string, read: (fork: Fork) => number): Expression =>
      table.entry(name, rows.map(read), row);
    const weights = labels.map((label, i) => column(label, ({ plane }) => plane[i]));
    const level = column('level', ({ plane }) => -plane.at(-1)!);
    const [above, below] = (['above', 'below'] as const).map((side) =>
      table.whole(
        side,
        rows.map(({ [side]: node }) => (isLeaf(node) ? -1 - numberOf(node) : rowOf(node))),
        row,
      ),
    );
    return select(k.compare(dot(weights, place), '>', level), above, below);
  }
  // One routine for each height, so that every path has a known length.
  const descents = M.range(Math.max(0, ...rows.map(heightOf))).map((more) =>
    k.routine(
      signature(
        `descend_${more + 1}`,
        `Searches on from a row of the table that is at most ${counted(more + 1, 'test')} from a law.`,
        'row',
      ),
      (row, ...given) => {
        const next = k.variable('next', lookUp(row, given));
        const onward = (): void =>
          k.when(is(next, '>=', 0), () => k.set(next, lookUp(next, given)));
        k.repeat('level', more, onward, { unroll: more });
        k.return(minus(-1, next));
      },
    ),
  );

  function write(node: Tree, place: Expression[]): void {
    if (isLeaf(node)) return k.return(int(numberOf(node)));
    if (tabled.has(node)) return k.return(descents[heightOf(node) - 1](rowOf(node), ...place));
    // Solved for its steepest coordinate, a test takes one product less.
    const slopes = node.plane.slice(0, -1);
    const lead = slopes.map(Math.abs).indexOf(M.largest(slopes));
    const rest = node.plane.map((value, i) => (i === lead ? 0 : -value / slopes[lead]));
    // The signs stay in the constants, or a compiler spends instructions on negated coordinates.
    const terms = place.flatMap((one, i) => (rest[i] ? [binary(real(rest[i]), '*', one)] : []));
    const level = terms.reduce((total, term) => binary(total, '+', term), real(rest.at(-1)!));
    k.when(
      k.compare(place[lead], slopes[lead] > 0 ? '>' : '<', level),
      () => write(node.above, place),
      () => write(node.below, place),
    );
  }
  const descend = k.routine(
    signature(
      'search',
      'The search tree: from a place in the region to the row of the law that is optimal there.',
    ),
    (...given) => write(tree, given),
  );
  return k.constant('found', descend(...place));
}
