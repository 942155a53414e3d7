/** The same controller in double precision. It has no tree and no stored law: it solves each sample's problem anew. */
import { Status } from '../../controller/api.js';
import { CheckError } from '../../errors.js';
import * as M from '../../math/matrix.js';
import type { Vector } from '../../math/matrix.js';
import { valueAt } from '../../math/polytope.js';
import type { Problem } from '../../model/problem.js';
import type { Sample } from '../../simulate/reference/frame.js';
import { condense } from '../dual/condensed.js';
import { DenseGuard, type Planned } from '../dual/dense.js';
import { Trust } from '../dual/guard.js';
import { Allowance } from './allowance.js';
import { type Axes, axesOf, halfOf, middleOf, steadyValue } from './axes.js';
import { Pieces } from './pieces.js';
import { type ExplicitPlan, RIM } from './plan.js';
import { programOf } from './program.js';

export class DenseExplicit extends DenseGuard {
  private readonly gain: M.Matrix;
  private readonly axes: Axes;
  private pieces?: Pieces;

  constructor(
    problem: Problem,
    private readonly given: ExplicitPlan,
  ) {
    super(problem, { ...given, tabled: true });
    this.gain = condense(problem, given.model).inputs[0].F;
    this.axes = axesOf(problem, given.model);
  }

  protected free(z: Vector): Vector {
    return M.apply(this.gain, z);
  }

  protected forget(): void {}

  /** The nearest point of the region, and whether the sample is outside. */
  placeOf({ z, bounds }: Pick<Sample, 'z' | 'bounds'>): { place: Vector; outside: boolean } {
    const { anchors, pivots, steady } = this.axes;
    const { model, settings } = this.given;
    const [ofStates, ofSteady] = [
      settings.region.slice(0, z.length),
      settings.region.slice(z.length),
    ];
    const aim = pivots.map((i) => steadyValue(model.limits[i], bounds));
    const near = aim.map((value, j) => M.clip(value, ofSteady[j].min, ofSteady[j].max));
    const values = z.map((error, i) =>
      anchors[i] === undefined ? error : error + valueAt(steady[anchors[i]], near),
    );
    const place = [...values, ...near].map(
      (value, i) => (value - middleOf(settings.region[i])) / halfOf(settings.region[i]),
    );
    return {
      place: place.map((value) => M.clip(value, -1, 1)),
      outside:
        ofStates.some(({ min, max }, i) => values[i] < min || values[i] > max) ||
        aim.some((value, j) => Math.abs(value - near[j]) > RIM * halfOf(ofSteady[j])),
    };
  }

  protected plan(sample: Sample): Planned {
    const { problem, given } = this;
    const free = { du: this.free(sample.z), trust: Trust.NONE, depth: problem.steps, status: 0 };
    const { place, outside } = this.placeOf(sample);
    this.pieces ??= new Pieces(
      programOf(problem, given.model, given.settings.region),
      new Allowance(Infinity),
    );
    const piece = this.pieces.at(place);
    if (!piece)
      throw new CheckError(
        'the reference of the explicit method found no optimum in double precision. Set controller.method to "active-set".',
      );
    const broken = piece.breaches.some((breach) => valueAt(breach, place) > 0);
    const status = (outside ? Status.NOT_COVERED : 0) | (broken ? Status.LIMIT : 0);
    const du = piece.law.map((row) => valueAt(row, place));
    if (status !== Status.OK)
      return { du, trust: outside ? Trust.NONE : Trust.CONFLICT, depth: 0, status };
    return { ...free, trust: Trust.FULL, du: piece.free ? free.du : du };
  }
}
