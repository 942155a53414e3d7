/**
 * A binary search tree over patches. Each test is chosen to leave few walls on either side.
 *
 * Rounding can tip a test near its plane, and between two nearly parallel planes that would lead to
 * the leaf of a distant place. So each side keeps a fringe of the other, which its laws must also serve.
 */
import * as M from '../../math/matrix.js';
import {
  type Affine,
  extent,
  type Polytope,
  raised,
  slopeOf,
  split,
  within,
} from '../../math/polytope.js';
import { Allowance, giveUp } from './allowance.js';
import { errorOf, pinsOf } from './clamp.js';
import { type Fork, heightOf, isLeaf, type Leaf, type Tree } from './plan.js';
import type { Program } from './program.js';
import { NEAR, type Patch, Planes, type Wall, wallsOf } from './walls.js';

/** `shape` includes the fringe, and `core` is what exact tests would leave of it. */
type Fringed<T = Patch> = T & { core?: Polytope };

/** What a node has left to tell apart. */
interface Cell {
  patches: Fringed[];
  walls: Fringed<Wall>[];
}
type Side = 'below' | 'above';

/** A branch is too long if it is `spare` tests longer than a balanced tree's. Each of its nodes gets `tries`, for this share of the work so far. */
const LOWERING = { spare: 3, tries: 8, work: 0.6 };
/** The most tests that are tried at one node: planes of walls, and other planes that may halve them. */
const CANDIDATES = { walls: 150, others: 40 };
/** On a fringe, a law may be off by this many times its slack, or by what this many widths of the fringe change, up to a share of the input's size. */
const LENIENCE = { slacks: 1000, widths: 200, most: 0.008, core: 8e-6 };

const some = <T>(all: T[], most: number): T[] =>
  all.filter((_, i) => i % Math.ceil(all.length / most) === 0);

/** The plane that halves the patches' longest extent along an axis. */
function across(patches: Patch[]): Affine {
  const values = M.transpose(patches.flatMap(({ shape }) => shape.map(({ point }) => point)));
  const ends = values
    .map((along) => along.sort((a, b) => a - b))
    .map((along) => [along[0], along.at(-1)!]);
  const lengths = ends.map(([least, greatest]) => greatest - least);
  const axis = lengths.indexOf(Math.max(...lengths));
  return [...M.unit(ends.length, axis), -(ends[axis][0] + ends[axis][1]) / 2];
}

class Grower {
  readonly planes = new Planes();
  private readonly pins: number[][];

  constructor(
    private readonly program: Program,
    private readonly laws: Affine[][],
    public allowance: Allowance,
  ) {
    this.pins = laws.map((law) => pinsOf(program, law));
  }

  /** The free law does not lean on the clamp, as the safeguard must know when a limit has shaped the input. */
  private serves(law: number, { law: own, shape, core }: Fringed): boolean {
    if (law === own) return true;
    const { program, laws } = this;
    const { slack, fringe, sizes } = program;
    const best = { law: laws[own], pins: this.pins[law === 0 ? 0 : own] };
    this.allowance.spend(300 + 16 * shape.length);
    const steepness = M.largest(
      laws[law].map((row, j) => slopeOf(M.minus(row, laws[own][j])) / sizes[j]),
    );
    // A core may reach a hair across its wall, which a steep law magnifies.
    const exact = slack + Math.min(4 * NEAR * steepness, LENIENCE.core);
    if (core && errorOf(program, laws[law], best, core) > exact) return false;
    const allowed = Math.max(LENIENCE.slacks * slack, LENIENCE.widths * fringe * steepness);
    return errorOf(program, laws[law], best, shape) <= Math.min(allowed, LENIENCE.most);
  }

  private leafOf(patches: Fringed[]): Leaf | undefined {
    const cores = patches.filter(({ core }) => core);
    const { kept } = cores[0] ?? patches[0];
    if (cores.some((patch) => patch.kept !== kept)) return undefined;
    const all = [...cores, ...patches.filter(({ core }) => !core)];
    const height = (law: number): number => M.maxAbs(this.laws[law]);
    // Of laws that all serve, the gentlest suffers least from rounding.
    const laws = [...new Set(all.map(({ law }) => law))].sort((a, b) => height(a) - height(b));
    const law = laws.find((one) => all.every((patch) => this.serves(one, patch)));
    return law === undefined ? undefined : { law, kept };
  }

  /** Whether a wall between these must be tested. If an input meets the clamp there, one law may serve both. */
  private differ(a: Leaf, b: Leaf): boolean {
    if (a.kept !== b.kept || a.law === 0 || b.law === 0) return true;
    return this.pins[a.law].every((pin, j) => pin === this.pins[b.law][j]);
  }

  /** Counts the planes left to test on each side. The larger side decides the tree's height, and both its size. */
  private burdenOf(plane: Affine, groups: [Affine, Polytope][]): number {
    const clear = 2 * NEAR;
    let [below, above] = [0, 0];
    for (const [own, group] of groups) {
      if (own === plane) continue;
      const [least, greatest] = extent(group, plane);
      this.allowance.spend(8 * group.length);
      below += +(least < -clear || greatest < clear);
      above += +(greatest > clear || least > -clear);
    }
    return below ** 2 * Math.sqrt(below) + above ** 2 * Math.sqrt(above);
  }

  /** Whether a plane parts the cell, beyond the fringe that an earlier test on it has left. */
  private crossing(patches: Fringed[]): (plane: Affine) => boolean {
    const [all, cores] = [
      patches.flatMap(({ shape }) => shape),
      patches.flatMap(({ core }) => core ?? []),
    ];
    const parts = (corners: Polytope, plane: Affine, clear: number): boolean => {
      const [least, greatest] = extent(corners, plane);
      this.allowance.spend(8 * corners.length);
      return least < -clear && greatest > clear;
    };
    return (plane) => parts(cores, plane, 2 * NEAR) || parts(all, plane, 2 * this.program.fringe);
  }

  private candidates(patches: Fringed[], walls: Fringed<Wall>[]): Affine[] {
    const inner = walls.flatMap((wall) => (wall.core ? [{ ...wall, shape: wall.core }] : []));
    const needed = inner.filter(({ between }) => this.differ(...between));
    const byPlane = new Map<Affine, Polytope>();
    for (const { plane, shape } of [needed, inner].find(({ length }) => length > 0) ?? walls) {
      if (!byPlane.has(plane)) byPlane.set(plane, []);
      byPlane.get(plane)!.push(...shape);
    }
    const groups = [...byPlane];
    const sides = patches.flatMap(({ shape, core }) => (core ?? shape).flatMap(({ on }) => on));
    const others = [...new Set([...new Set(sides)].map((plane) => this.planes.of(plane)))];
    const halving = (): Affine[] => {
      const points = groups.map(([, shape]) => within(shape));
      const medians = M.transpose(points).map((values, i) => [
        ...M.unit(this.program.dimension, i),
        -values.sort((a, b) => a - b)[values.length >> 1],
      ]);
      return [...medians, ...some(others, CANDIDATES.others)];
    };
    const ranked = [
      ...some([...byPlane.keys()], CANDIDATES.walls),
      ...(groups.length > 3 ? halving() : []),
    ]
      .map((plane) => ({ plane, burden: this.burdenOf(plane, groups) }))
      .sort((a, b) => a.burden - b.burden);
    // A sliver can hide a wall, and a needle can lie in every wall at once. Then any plane that parts the cell will do.
    return [...ranked.map(({ plane }) => plane), ...others, across(patches)];
  }

  private side<T extends { shape: Polytope; core?: Polytope }>(
    items: T[],
    plane: Affine,
    side: Side,
  ): T[] {
    const edge = raised(plane, side === 'below' ? -this.program.fringe : this.program.fringe);
    return items.flatMap((item) => {
      this.allowance.spend(20 * item.shape.length ** 2);
      const shape = split(item.shape, edge, NEAR)[side];
      return shape
        ? [{ ...item, shape, core: item.core && split(item.core, plane, NEAR)[side] }]
        : [];
    });
  }

  /** The tests that part a cell, the most promising first. */
  private testsFor({ patches, walls }: Cell, most: number): { planes: Affine[]; cell: Cell } {
    const crosses = this.crossing(patches);
    const open = new Set([...new Set(walls.map(({ plane }) => plane))].filter(crosses));
    const cell = { patches, walls: walls.filter(({ plane }) => open.has(plane)) };
    const planes: Affine[] = [];
    for (const plane of this.candidates(patches, cell.walls))
      if (!planes.includes(plane) && crosses(plane) && planes.push(plane) === most) break;
    return { planes, cell };
  }

  private fork(cell: Cell, plane: Affine, child: (part: Cell, side: Side) => Tree): Fork {
    const walls = cell.walls.filter((wall) => wall.plane !== plane);
    const [below, above] = (['below', 'above'] as const).map((side) =>
      child(
        { patches: this.side(cell.patches, plane, side), walls: this.side(walls, plane, side) },
        side,
      ),
    );
    return { plane, below, above };
  }

  /** `counted` is called for each test. */
  grow(given: Cell, counted?: () => void): Tree {
    const leaf = this.leafOf(given.patches);
    if (leaf) return leaf;
    const { planes, cell } = this.testsFor(given, 1);
    // The proof judges a leaf that nothing parts.
    if (planes.length === 0) return { law: given.patches[0].law, kept: given.patches[0].kept };
    counted?.();
    return this.fork(cell, planes[0], (part) => this.grow(part, counted));
  }

  /** Greed leaves a few long branches, and the longest is the step's time. This tries other tests there, until `spent` is reached. */
  lower(tree: Tree, given: Cell, room: number, spent: number): Tree {
    const isDone = (one: Tree): boolean => heightOf(one) <= room || this.allowance.spent > spent;
    if (isLeaf(tree) || room < 1 || isDone(tree)) return tree;
    const { planes, cell } = this.testsFor(given, LOWERING.tries);
    let best = this.fork(cell, tree.plane, (part, side) =>
      this.lower(tree[side], part, room - 1, spent),
    );
    for (const plane of planes.slice(1)) {
      if (isDone(best)) break;
      const other = this.fork(cell, plane, (part) => this.grow(part));
      if (heightOf(other) < heightOf(best)) best = other;
    }
    return best;
  }
}

export function treeOf(
  program: Program,
  laws: Affine[][],
  patches: Patch[],
  allowance: Allowance,
): Tree {
  const grower = new Grower(program, laws, allowance);
  const cell = {
    patches: patches.map((patch) => ({ ...patch, core: patch.shape })),
    walls: wallsOf(patches, grower.planes, allowance).map((wall) => ({
      ...wall,
      core: wall.shape,
    })),
  };
  let tests = 0;
  const tree = grower.grow(cell, () => {
    if (++tests > allowance.tests)
      throw giveUp(`its search tree needs more than ${allowance.tests} tests`);
  });
  const room = Math.ceil(Math.log2(tests + 1)) + LOWERING.spare;
  // A tree that has been found is not given up for want of work to lower it.
  grower.allowance = new Allowance(Infinity);
  return grower.lower(tree, cell, room, LOWERING.work * allowance.spent);
}
