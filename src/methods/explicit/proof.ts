/**
 * Checks a stored tree without trusting how it was built. Its leaves part the region. Each leaf is
 * covered with pieces, and all that is claimed is affine on a part, so it is checked at the vertices.
 */
import * as M from '../../math/matrix.js';
import {
  type Affine,
  asPlane,
  cube,
  extent,
  type Polytope,
  raised,
  split,
  thicknessOf,
} from '../../math/polytope.js';
import type { Problem } from '../../model/problem.js';
import { shown } from '../../model/signals.js';
import { AT_REST } from '../dual/model.js';
import { describeProof, type DualProof, guardedClaims, proveGuarded } from '../dual/proof.js';
import type { Claims, EvidenceOf, Proved } from '../method.js';
import { Allowance, LARGEST } from './allowance.js';
import { axesOf, namesOf } from './axes.js';
import { errorOf } from './clamp.js';
import { carve, cover, HAIR, WIDEST_GAP } from './cover.js';
import { type Piece, Pieces } from './pieces.js';
import { type ExplicitPlan, isLeaf, type Leaf, type Tree } from './plan.js';
import { programOf } from './program.js';

/** Each figure is rounded up to a power of ten, since the digits of a rounding error do not repeat. */
export interface Checked {
  /** What each range of `settings.region` is of. */
  axes: string[];
  /** The thickest part of the region that no piece covers, as a share of its half-width. */
  gap: number;
  /** The most that a piece misses the optimality conditions by. */
  optimality: number;
  /** The most that a clamped law is from the optimal input, as a share of the input's size. */
  lawError: number;
  /** The same where rounding tips a test of the tree to the wrong side. */
  tippedError: number;
  /** Whether the leaves that flag LIMIT are those where no plan keeps the limits. */
  flagsHold: boolean;
}

export type ExplicitProof = DualProof & Checked;

const ALLOWED = {
  gap: WIDEST_GAP,
  optimality: 1e-6,
  lawError: 1e-5,
  tippedError: 1e-2,
  flag: 1e-5,
};

/** A thinner part is within the rounding of a float32 test. It counts as a gap, and only `tippedError` speaks for it. */
const THINNEST = 1e-7;

const roundedUp = (value: number): number =>
  Number(`1e${Math.ceil(Math.log10(M.clip(Number.isNaN(value) ? Infinity : value, HAIR, 1e30)))}`);

function check(problem: Problem, { model, settings }: ExplicitPlan): Checked {
  if (model.rows.length === 0)
    return { axes: [], gap: 0, optimality: 0, lawError: 0, tippedError: 0, flagsHold: true };
  const program = programOf(problem, model, settings.region);
  const allowance = new Allowance(3 * LARGEST.work);
  const pieces = new Pieces(program, allowance);
  const box = cube(program.dimension);
  const free = { law: program.free, pins: program.free.map(() => 0) };
  let [gap, optimality, tippedError, flagsHold] = [0, 0, 0, true];
  let lawError = errorOf(program, settings.laws[0], free, box);

  function judge({ law, kept }: Leaf, path: Affine[], piece: Piece, wide: Polytope): void {
    const highest = (part: Polytope, all: Affine[]): number =>
      all.reduce((most, one) => Math.max(most, extent(part, one)[1]), -Infinity);
    optimality = Math.max(optimality, highest(wide, piece.conditions));
    tippedError = Math.max(tippedError, errorOf(program, settings.laws[law], piece, wide));
    const part = carve(wide, path, allowance).inside;
    if (!part) return;
    const thickness = thicknessOf(part);
    if (thickness <= THINNEST) {
      gap = Math.max(gap, thickness);
      return;
    }
    lawError = Math.max(lawError, errorOf(program, settings.laws[law], piece, part));
    const well = piece.breaches.map((one) => raised(one, ALLOWED.flag));
    flagsHold &&= kept
      ? highest(part, piece.breaches) <= ALLOWED.flag
      : !carve(part, well, allowance).inside;
  }
  /** Exact tests lead here from below every plane of `path`, and rounded ones from anywhere in `cell`. */
  function walk(node: Tree, path: Affine[], cell: Polytope): void {
    if (isLeaf(node)) {
      gap = Math.max(
        gap,
        cover(pieces, cell, (piece, part) => judge(node, path, piece, part)),
      );
      return;
    }
    for (const [side, sign] of [
      [node.below, 1],
      [node.above, -1],
    ] as const) {
      const plane = M.times(asPlane(node.plane), sign);
      const { below } = split(cell, raised(plane, -program.fringe), HAIR);
      if (below) walk(side, [...path, plane], below);
    }
  }
  walk(settings.tree, [], box);
  return {
    axes: namesOf(problem, model, axesOf(problem, model)),
    gap: roundedUp(gap),
    optimality: roundedUp(optimality),
    lawError: roundedUp(lawError),
    tippedError: roundedUp(tippedError),
    flagsHold,
  };
}

const faultsOf = ({ gap, optimality, lawError, tippedError, flagsHold }: Checked): string[] =>
  [
    gap > ALLOWED.gap && 'The pieces do not cover the region.',
    optimality > ALLOWED.optimality && 'A piece does not meet the optimality conditions.',
    lawError > ALLOWED.lawError &&
      `A law is up to ${lawError} of an input's size from the optimum.`,
    tippedError > ALLOWED.tippedError &&
      `Rounding in the tree can move an input by up to ${tippedError} of its size.`,
    !flagsHold && 'The tree is wrong about where the limits can be kept.',
  ].filter((fault) => typeof fault === 'string');

/** Tuning checks a plan before it prefers it, and the certificate need not do so again. */
const CHECKED = new WeakMap<ExplicitPlan, Checked>();

export function proveExplicit(
  problem: Problem,
  plan: ExplicitPlan,
): Proved<ExplicitPlan, ExplicitProof> {
  const guarded = proveGuarded(problem, plan);
  if (!CHECKED.has(plan)) CHECKED.set(plan, check(problem, plan));
  const checked = CHECKED.get(plan)!;
  const faults = faultsOf(checked);
  return {
    ...guarded,
    proof: { ...guarded.proof, ...checked },
    holds: guarded.holds && faults.length === 0,
    advice: () => [
      ...(guarded.holds ? [] : guarded.advice()),
      ...faults.map((fault) => `${fault} Set controller.method to "active-set".`),
    ],
  };
}

export const describeChecks = (proof: ExplicitProof): string =>
  proof.axes.length === 0 || faultsOf(proof).length > 0
    ? describeProof(proof)
    : `the pieces cover the region and each law is optimal to ${proof.lawError.toExponential(0)}; ${describeProof(proof)}`;

export function explicitClaims(
  problem: Problem,
  evidence: EvidenceOf<ExplicitPlan, ExplicitProof>,
  setting: string,
): Claims {
  const shared = guardedClaims(problem, evidence, setting);
  if (evidence.axes.length === 0) return shared;
  const region = evidence.settings.region
    .map(({ min, max }, i) => `${evidence.axes[i]} from ${shown(min, 6)} to ${shown(max, 6)}`)
    .join(', ');
  return {
    ...shared,
    guaranteed: [
      ...shared.guaranteed,
      `The region is: ${region}.${problem.delay ? ' Its states are those predicted for when the input acts.' : ''} Wherever in it a plan can keep the limits, the law gives exact MPC's input in exact arithmetic, to ${ALLOWED.lawError} of the input's size. Pieces that meet the optimality conditions cover it, but for slivers thinner than ${ALLOWED.gap} of its half-width. Where rounding tips a test of the search tree, the law found is within ${evidence.tippedError} of the input's size.`,
      "Elsewhere in the region, the law is that of the best plan for which the limits give way by the least share of their sizes. The ranges and rates of inputs do not give way, and a limit has no say at stages that no input reaches. Where the plan breaks one by more than 1% of its size, the law flags LIMIT. Outside the region it takes the nearest point's input and flags NOT_COVERED.",
    ],
    notGuaranteed: [
      ...shared.notGuaranteed,
      'That the state stays in the region, or that outside it the input is optimal or keeps the limits on states.',
      `That the law is consulted at every sample. The safeguard may put the clamped LQR in its place, flagged SHORTENED. An error too small to meet a limit, or below ${AT_REST[problem.precision]} of its typical size, takes the law without limits, and is not flagged even outside the region.`,
    ],
  };
}
