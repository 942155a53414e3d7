/** The numbers that define an explicit controller, as a certificate stores them. */
import { z } from 'zod';
import type { Affine } from '../../math/polytope.js';
import { GUARD_SETTINGS, type GuardSettings } from '../dual/guard.js';
import type { DualModel } from '../dual/model.js';

/** One side of the region, in physical units. */
export interface Range {
  min: number;
  max: number;
}

export interface Leaf {
  /** Its place in `laws`. */
  law: number;
  /** Whether the plan keeps every limit there. */
  kept: boolean;
}

export interface Fork {
  plane: Affine;
  below: Tree;
  above: Tree;
}

export type Tree = Leaf | Fork;

/** Planes and laws act on θ, the point's place in the region, with each coordinate from −1 to 1. */
export interface ExplicitSettings extends GuardSettings {
  /** One range for each of the problem's axes. */
  region: Range[];
  /** Each gives the error of every input. The first is that of the plan without limits. */
  laws: Affine[][];
  tree: Tree;
}

export interface ExplicitPlan {
  method: 'explicit';
  settings: ExplicitSettings;
  model: DualModel;
}

const affine = z.array(z.number());
const tree: z.ZodType<Tree> = z.lazy(() =>
  z.union([
    z.object({ law: z.int().min(0), kept: z.boolean() }),
    z.object({ plane: affine, below: tree, above: tree }),
  ]),
);

export const EXPLICIT_SETTINGS = z.object({
  ...GUARD_SETTINGS,
  region: z.array(z.object({ min: z.number(), max: z.number() })),
  laws: z.array(z.array(affine)).min(1),
  tree,
});

export const isLeaf = (node: Tree): node is Leaf => 'law' in node;

export const testsOf = (node: Tree): number =>
  isLeaf(node) ? 0 : 1 + testsOf(node.below) + testsOf(node.above);

export const heightOf = (node: Tree): number =>
  isLeaf(node) ? 0 : 1 + Math.max(heightOf(node.below), heightOf(node.above));

/** A steady state on the region's edge may round to this far beyond it, in θ. */
export const RIM = 1e-4;
