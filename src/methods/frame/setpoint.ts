/** The steady state, and the limits about it, as the setpoint and disturbances change. */
import type { Builder } from '../../kernel/builder.js';
import {
  anyOf,
  int,
  builtin,
  constantOf,
  dot,
  entriesOf,
  flag,
  flags,
  mul,
  negate,
  real,
  select,
  square,
  sub,
  sum,
  type Value,
} from '../../kernel/expressions.js';
import { inward } from '../../kernel/numbers.js';
import type { Expression, Reference } from '../../kernel/syntax.js';
import * as M from '../../math/matrix.js';
import { isMovable } from '../../model/family.js';
import { EDGE, GIVEN_UP, hasSpare, MOVED_EDGE, setpointSizes } from '../../model/holding.js';
import { adjustableLimits, type Limit } from '../../model/limits.js';
import type { Problem } from '../../model/problem.js';
import { resolutionOf } from '../../model/remainders.js';
import { EQUILIBRIUM_TOLERANCE } from '../../model/target.js';
import { type Bounds, type Call, clear, identifier, type MethodCode } from './context.js';
import { alwaysHolds, moveWithinLimits, type Sides } from './holding.js';

export type { Sides };

/** Roundings, at the size of its limit, by which a moved input may miss that limit. */
const SNAP = 64;

interface Room {
  /** Of its limit, among the problem's. */
  place: number;
  room: Expression;
  size: number;
}

export class Setpoint {
  readonly steadyState: Expression[];
  readonly steadyInput: Expression[];
  readonly sides: Sides[];
  readonly bounds: Bounds[];
  readonly flags: Reference;
  /** Kept only if something other than set_reference moves the steady state or the limits. */
  readonly reference?: Reference;
  readonly disturbance?: Reference;
  readonly bias?: Reference;
  /** What `retarget` computes, given [setpoint; disturbances; 1] and then the family's coordinates. */
  private readonly updates: ((given: Value[], moved?: Expression) => void)[] = [];

  constructor(
    private readonly k: Builder,
    private readonly problem: Problem,
    private readonly inverseRoot: Call,
  ) {
    const { target, family, observer, reference, disturbance } = problem;
    const biases = observer?.bias[0].length ?? 0;
    if (disturbance.length > 0 || biases > 0 || problem.adjustable)
      this.reference = k.field(
        'setpoint',
        'real',
        [reference.length],
        'The setpoint as it was given.',
      );
    if (disturbance.length > 0)
      this.disturbance = k.field(
        'disturbance',
        'real',
        [disturbance.length],
        'The measured disturbances.',
      );
    if (biases > 0) this.bias = k.field('bias', 'real', [biases], 'The estimated disturbances.');
    const rows = isMovable(family)
      ? M.beside(family.offset, family.directions)
      : [...target.state, ...target.input];
    const one = target.state[0].length - 1;
    const steady = (kind: 'state' | 'input', from: number): Expression[] =>
      problem.signals[kind].map(({ name }, i) => {
        const row = rows[from + i];
        return M.isZero(row.with(one, 0))
          ? real(row[one])
          : this.kept(`steady_${kind}_${i}`, `Steady ${name}.`, (given) => dot(row, given));
      });
    this.steadyState = steady('state', 0);
    this.steadyInput = steady('input', target.state.length);
    this.sides = problem.limits.map((limit, i) => this.sidesOf(limit, i));
    if (hasSpare(family)) this.updates.push((_, moved) => k.when(moved!, () => this.snapInputs()));
    this.bounds = problem.limits.map((limit, i) => this.boundsOf(limit, i));
    this.flags = k.field(
      'target_flags',
      'int',
      [],
      'Flags that the setpoint raises at every step.',
    );
  }

  private kept(name: string, purpose: string, value: (given: Value[]) => Value): Reference {
    const field = this.k.field(name, 'real', [], purpose);
    this.updates.push((given) => this.k.set(field, value(given)));
    return field;
  }

  /** An input that is a rounding off its limit would be clamped at every step, and the safeguard charged for it. */
  private snapInputs(): void {
    const { k, problem } = this;
    k.comment('An input within rounding of a limit is put on it.');
    problem.limits.forEach(({ kind, index, size }, i) => {
      const input = this.steadyInput[index];
      if (kind !== 'input' || input.kind !== 'reference') return;
      const near = (SNAP * resolutionOf(problem) * size) ** 2;
      for (const side of Object.values(this.sides[i]))
        if (side)
          k.when(k.compare(square(k.constant('off', sub(input, side))), '<', near), () =>
            k.set(input, side),
          );
    });
  }

  private sidesOf(limit: Limit, i: number): Sides {
    const side = (name: 'min' | 'max', sign: 1 | -1): Expression | undefined => {
      if (!Number.isFinite(limit[name])) return undefined;
      return this.problem.adjustable && limit.kind !== 'equal'
        ? this.k.field(`limit_${name}_${i}`, 'real', [], `The ${name} of ${limit.name}.`)
        : real(inward(limit[name], sign, this.k.precision));
    };
    return { min: side('min', -1), max: side('max', 1) };
  }

  private boundsOf(limit: Limit, i: number): Bounds {
    const { k } = this;
    const { min, max } = this.sides[i];
    const steady = limit.rows.map((row) =>
      dot([...row.state, ...row.input], [...this.steadyState, ...this.steadyInput]),
    );
    const fixed = (name: string, purpose: string, value: Expression): Expression =>
      constantOf(value) !== undefined || value.kind === 'reference'
        ? value
        : this.kept(`${name}_${i}`, purpose, () => value);
    if (limit.kind === 'norm') {
      const centre = steady.map((value, row) =>
        fixed(`centre_${row}`, `Steady row ${row} of ${limit.name}.`, value),
      );
      const room = (): Expression => {
        const squared = k.constant(`steady_square_${i}`, dot(centre, centre));
        return sub(max!, mul(squared, this.inverseRoot(squared)));
      };
      return { upper: max, centre, room };
    }
    const about = (side: Expression): Expression =>
      limit.kind === 'equal'
        ? real(0)
        : limit.kind === 'rate'
          ? mul(side, this.problem.stepTime)
          : sub(side, steady[0]);
    const lower =
      min && fixed('lower', `The min of ${limit.name}, about its steady value.`, about(min));
    const upper =
      max && fixed('upper', `The max of ${limit.name}, about its steady value.`, about(max));
    const room = (): Expression => {
      if (!lower || !upper) return upper ?? negate(lower!);
      const [below, above] = [constantOf(lower), constantOf(upper)];
      if (below !== undefined && above !== undefined) return real(Math.min(-below, above));
      return select(k.compare(upper, '<', negate(lower)), upper, negate(lower));
    };
    const counts = limit.kind !== 'equal' && limit.kind !== 'rate';
    return { lower, upper, steady: counts ? steady[0] : undefined, centre: [], room };
  }

  /** Writes the start-up values of everything but the setpoint itself. */
  init(): void {
    const { k, problem } = this;
    if (this.disturbance) k.setAll(entriesOf(this.disturbance), problem.disturbance, 'alone');
    if (this.bias) clear(k, this.bias);
    problem.limits.forEach((limit, i) => {
      const { min, max } = this.sides[i];
      if (min?.kind === 'reference') k.set(min, inward(limit.min, -1, k.precision), 'alone');
      if (max?.kind === 'reference') k.set(max, inward(limit.max, 1, k.precision), 'alone');
    });
  }

  /** Writes the test for a setpoint that no equilibrium meets. The steady state must not have been moved. */
  private checkMiss(given: Value[], status: Reference): void {
    const { k, problem } = this;
    if (M.maxAbs(problem.target.miss) === 0) return;
    k.comment('If no equilibrium meets the setpoint, the nearest one stands in for it.');
    const misses = problem.target.miss.flatMap((row, i) => {
      if (M.isZero(row)) return [];
      if (M.isZero(row.with(i, 0)) && row[i] === -1)
        return [
          k.exceeds(
            real(given[i]),
            problem.missFloor[i] / Math.sqrt(1 - EQUILIBRIUM_TOLERANCE ** 2),
          ),
        ];
      const allowed = sum(
        problem.missFloor[i] ** 2,
        mul(EQUILIBRIUM_TOLERANCE ** 2, square(given[i])),
      );
      const miss = this.bias
        ? dot(row, given)
        : sub(dot(problem.tracked[i], this.steadyState), given[i]);
      return [k.compare(square(k.constant(`miss_${i}`, miss)), '>', allowed)];
    });
    k.when(anyOf(misses), () => k.set(status, flag('UNREACHABLE')));
  }

  /** Writes the statements that keep the steady state within the limits. `aimAt` sets it from the coordinates, and gives whether it is further outside than `edge`. */
  private hold(
    given: Value[],
    status: Reference,
    aimAt: (t: Value[], edge: number, moved: boolean) => Expression,
  ): void {
    const { k, problem } = this;
    const { family, target, signals, tracked } = problem;
    const [map, all] = [
      [...target.state, ...target.input],
      [...signals.state, ...signals.input],
    ];
    const names = family.pivots.map((i) => identifier(all[i].name));
    const wanted = k.constants(
      'wanted',
      family.pivots.map((i) => dot(map[i], given)),
      names,
    );
    const short = (): void => k.set(status, flags(flag('UNREACHABLE'), flag('NOT_COVERED')));
    const checkGivenUp = (t: Expression[]): void => {
      const sizes = setpointSizes(problem);
      const moves = t.map((value, j) => sub(value, wanted[j]));
      const gaveUp = M.multiply(tracked, family.directions.slice(0, tracked[0].length)).flatMap(
        (row, i) => {
          if (M.isZero(row)) return [];
          const allowed = mul(GIVEN_UP ** 2, sum(sizes[i] ** 2, square(given[i])));
          return [k.compare(square(k.constant(`given_up_${i}`, dot(row, moves))), '>', allowed)];
        },
      );
      if (gaveUp.length > 0) k.when(anyOf(gaveUp), short);
    };
    const breaks = k.constant('breaks', aimAt(wanted, EDGE, false));
    this.checkMiss(given, status);
    k.when(breaks, () => {
      k.comment('It breaks a limit: take the nearest equilibrium that does not.');
      const t = k.variables('held', wanted, names);
      moveWithinLimits(k, problem, this.sides, given, t);
      if (hasSpare(family)) checkGivenUp(t);
      else short();
      if (alwaysHolds(problem)) return k.run(aimAt(t, MOVED_EDGE, true));
      k.when(aimAt(t, MOVED_EDGE, true), () => {
        k.comment('No equilibrium keeps every limit, so the plan is left to break them least.');
        k.run(aimAt(wanted, EDGE, false));
        short();
      });
    });
  }

  /** [setpoint; disturbances; 1], which the rows of the steady state multiply. */
  givenOf(r: Reference): Value[] {
    const arrays = [r, this.disturbance, this.bias];
    return [...arrays.flatMap((array): Value[] => (array ? entriesOf(array) : [])), 1];
  }

  /** Writes the room that the steady state leaves to each limit that it can move against. */
  private rooms(): Room[] {
    const { k, problem } = this;
    return adjustableLimits(problem.limits).flatMap((limit) => {
      const i = problem.limits.indexOf(limit);
      const bounds = this.bounds[i];
      const parts = [bounds.lower, bounds.upper, ...bounds.centre];
      if (limit.kind === 'rate' || parts.every((part) => !part || constantOf(part) !== undefined))
        return [];
      return [{ place: i, room: k.constant(`room_${i}`, bounds.room()), size: limit.size }];
    });
  }

  /** Writes the steady state and all that follows from it. */
  private update(method: MethodCode, given: Value[], moved?: Expression): Room[] {
    for (const write of this.updates) write(given, moved);
    const rooms = this.rooms();
    method.retarget?.(new Map(rooms.map(({ place, room }) => [place, room])));
    return rooms;
  }

  retargetRoutine(method: MethodCode): Call {
    const { k, problem } = this;
    // With an estimated disturbance these run at every step.
    const use = this.bias ? ('shared' as const) : ('rare' as const);
    const r = { name: 'r', length: problem.reference.length, macro: 'NR' };
    const movable = isMovable(problem.family);
    const coordinates = problem.family.pivots.map((_, j) => ({ name: `coordinate_${j}` }));
    const [snaps, varies] = [hasSpare(problem.family), !alwaysHolds(problem)];
    const below = (rooms: Room[], edge: Value): Expression[] =>
      rooms.map(({ room, size }) => k.compare(room, '<', mul(size, edge)));
    const aimAt =
      movable &&
      k.routine(
        {
          name: 'aim_at',
          use,
          purpose:
            'Makes this equilibrium the steady state, with the limits about it. Returns whether it breaks one.',
          returns: 'int',
          parameters: [
            r,
            ...coordinates,
            ...(varies ? [{ name: 'edge' }] : []),
            ...(snaps ? [{ name: 'moved', int: true as const }] : []),
          ],
        },
        (setpoint, ...others) => {
          const t = others.splice(0, coordinates.length);
          const rooms = this.update(method, [...this.givenOf(setpoint), ...t], others.at(-1));
          const tests = below(rooms, varies ? others[0] : -EDGE);
          k.return(tests.length > 0 ? anyOf(tests) : int(0));
        },
      );
    const purpose =
      'Finds the steady state and input for the setpoint r, and the limits about them.';
    return k.routine({ name: 'retarget', use, purpose, parameters: [r] }, (setpoint) => {
      const given = this.givenOf(setpoint);
      const status = k.variable('status', flag('OK'));
      let rooms: Room[];
      if (aimAt) {
        this.hold(given, status, (t, edge, moved) =>
          aimAt(setpoint, ...t, ...(varies ? [-edge] : []), ...(snaps ? [+moved] : [])),
        );
        rooms = method.strict ? this.rooms() : [];
      } else {
        rooms = this.update(method, given);
        this.checkMiss(given, status);
      }
      if (rooms.length > 0) {
        k.comment('The certificate needs a steady state inside the limits.');
        k.when(anyOf(below(rooms, method.strict ? EDGE : -EDGE)), () =>
          k.set(status, flags(flag('UNREACHABLE'), flag('NOT_COVERED'))),
        );
      }
      k.set(this.flags, builtin('int', status));
    });
  }
}
