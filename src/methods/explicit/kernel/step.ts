/** The `explicit` method as a planner behind the safeguard: find the place in the region, search the tree, apply a law. */
import {
  anyOf,
  at,
  binary,
  builtin,
  constantOf,
  entriesOf,
  flag,
  mul,
  products,
  sum,
  type Value,
} from '../../../kernel/expressions.js';
import { is } from '../../../kernel/integers.js';
import type { Expression, Kernel, Reference } from '../../../kernel/syntax.js';
import * as M from '../../../math/matrix.js';
import type { Affine } from '../../../math/polytope.js';
import { shown } from '../../../model/signals.js';
import type { Problem } from '../../../model/problem.js';
import { Trust } from '../../dual/guard.js';
import { labelsOf } from '../../dual/kernel/names.js';
import { guardedCode, type PlannerCode, type Planning } from '../../dual/kernel/sample.js';
import { type Frame, identifier, type MethodCode } from '../../frame/context.js';
import { assemble } from '../../frame/kernel.js';
import { axesOf, halfOf, mapsOf, middleOf, namesOf } from '../axes.js';
import { type ExplicitPlan, RIM } from '../plan.js';
import { programOf } from '../program.js';
import { outcomesOf, search } from './search.js';

const NOTHING: PlannerCode = { init() {}, forget() {} };

const affine = (row: Value[], place: Value[]): Expression =>
  sum(row.at(-1)!, ...products(row.slice(0, -1), place));

/** `raised` gives the variable that takes the planner's flags. */
function explicitPlanner(frame: Frame, plan: ExplicitPlan, raised: () => Reference): PlannerCode {
  const { k, problem } = frame;
  const { model } = plan;
  const { region, laws, tree } = plan.settings;
  const axes = axesOf(problem, model);
  const size = axes.anchors.length;
  const names = namesOf(problem, model, axes);
  // Two signals may come to one C name, and a member of a table must not be a keyword.
  const labels = names.map((name, i) => `${identifier(name)}_${i}`);
  const ranges = region.map(
    ({ min, max }, i) => `${names[i]} ${shown(min, 5)} to ${shown(max, 5)}`,
  );

  const steady = axes.pivots.map((_, j) =>
    k.field(
      `place_${labels[size + j]}`,
      'real',
      [],
      `Where ${names[size + j]} is in the region, from -1 to 1.`,
    ),
  );
  const astray =
    steady.length > 0
      ? k.field(
          'region_flags',
          'int',
          [],
          'NOT_COVERED while the steady state is outside the region.',
        )
      : undefined;
  // Each coordinate is z / half + origin, where the origin may move with the steady state.
  const origins = mapsOf(axes, region).z.map((row, i) => {
    const value = affine(M.times(row.slice(size), -1 / halfOf(region[i])), steady);
    const moves = constantOf(value) === undefined;
    const purpose = `Where ${names[i]} is in the region when it has no error.`;
    return {
      value,
      field: moves ? k.field(`origin_${labels[i]}`, 'real', [], purpose) : undefined,
    };
  });

  function confine(place: Reference, beyond: () => void): void {
    const put = (edge: number) => (): void => {
      k.set(place, edge);
      beyond();
    };
    k.when(k.compare(place, '>', 1), put(1), () => k.when(k.compare(place, '<', -1), put(-1)));
  }

  function retarget(): void {
    if (!astray) return;
    k.comment(`The steady state's place in the region: ${ranges.slice(size).join('; ')}.`);
    k.set(astray, 0);
    axes.pivots.forEach((pivot, j) => {
      const { limit, index } = model.limits[pivot];
      const { lower, upper } = frame.bounds[index];
      const [side, room] =
        Math.abs(limit.max) <= Math.abs(limit.min) ? [limit.max, upper!] : [limit.min, lower!];
      const [middle, half] = [middleOf(region[size + j]), halfOf(region[size + j])];
      k.set(steady[j], sum((side - middle) / half, mul(-1 / half, room)));
      k.when(k.exceeds(steady[j], 1 + RIM), () =>
        k.set(astray, builtin('int', flag('NOT_COVERED'))),
      );
      confine(steady[j], () => {});
    });
    for (const { value, field } of origins) if (field) k.set(field, value);
  }

  function lookUp({ z, du, trust }: Planning): void {
    const flags = raised();
    k.comment(
      `The place in the region, from -1 to 1: ${ranges.slice(0, size).join('; ')}. Outside it, the nearest point stands in.`,
    );
    if (astray) k.set(flags, builtin('status', astray));
    const moving = entriesOf(z).map((error, i) => {
      const { value, field } = origins[i];
      const one = k.variable(
        `place_${labels[i]}`,
        sum(field ?? value, mul(1 / halfOf(region[i]), error)),
      );
      confine(one, () => k.set(flags, flag('NOT_COVERED')));
      return one;
    });
    const place = [...moving, ...k.constants('place', steady, labels.slice(size))];

    k.comment('Search the tree for the law that is optimal here.');
    const found = search(k, plan.settings, place, labels);
    const outcomes = outcomesOf(tree);
    const kept = outcomes.filter((one) => one.kept).length;
    const table = k.table(
      'laws',
      "One law a row: each input's error as weights on the place in the region, and a constant.",
    );
    const inputs = labelsOf(problem, model).input;
    const apply = (): void =>
      inputs.forEach((input, j) => {
        const row = [...labels, 'constant'].map((label, i) =>
          table.entry(
            `u${j}_${input}_${label}`,
            outcomes.map(({ law }) => laws[law][j][i]),
            found,
          ),
        );
        k.set(at(du, j), affine(row, place));
      });
    const stop = (j: number, { at: level, side }: { at: Affine; side: number }): void => {
      const most = k.constant(`${inputs[j]}_stop`, affine(level, place));
      k.when(k.compare(at(du, j), side > 0 ? '>' : '<', most), () => k.set(at(du, j), most));
    };
    const inside = binary(flags, '==', flag('OK'));
    const breaking = (): void => {
      k.comment(
        'Here no plan keeps the limits to 1% of their size, and the law breaks them least.',
      );
      k.when(inside, () => k.set(trust, Trust.CONFLICT));
      k.raise(flags, flag('LIMIT'));
    };
    const keeping = (): void =>
      k.when(inside, () => {
        k.comment("This is exact MPC's input. Law 0 is that of the plan without limits.");
        k.set(frame.depth, problem.steps);
        k.when(is(found, '!=', 0), () => k.set(trust, Trust.FULL));
      });
    if (kept < outcomes.length) k.when(is(found, '>=', kept), breaking, keeping);
    else keeping();
    k.comment('Inside the region, du already holds law 0.');
    k.when(anyOf([is(found, '!=', 0), binary(flags, '!=', flag('OK'))]), apply);
    k.when(binary(flags, '!=', flag('OK')), () =>
      programOf(problem, model, region).stops.forEach((stops, j) => {
        const shifting = stops.filter(({ at: level }) => !M.isZero(level.slice(0, -1)));
        if (shifting.length > 0)
          k.comment('A law may lean on the clamp, whose sides at the nearest point are these.');
        for (const one of shifting) stop(j, one);
      }),
    );
  }

  return { ...NOTHING, retarget, plan: lookUp };
}

export function explicitCode(frame: Frame, plan: ExplicitPlan): MethodCode {
  const tabled = { ...plan, tabled: true as const };
  if (plan.model.rows.length === 0) return guardedCode(frame, tabled, () => NOTHING);
  const { k } = frame;
  let flags: Reference;
  // The tree takes the flash, so the clamp's copies hardly count, but its call does.
  k.inline('limit');
  const code = guardedCode(frame, tabled, () => explicitPlanner(frame, plan, () => flags));
  return {
    ...code,
    control(z, u, status) {
      k.comment(
        "The law's flags are raised last, as the safeguard would stand down for NOT_COVERED.",
      );
      flags = k.variable('law_flags', flag('OK'));
      code.control(z, u, status);
      k.raise(status, flags);
    },
  };
}

export const explicitKernel = (problem: Problem, plan: ExplicitPlan): Kernel =>
  assemble(problem, (frame) => explicitCode(frame, plan));
