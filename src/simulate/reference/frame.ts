/**
 * The C API in double precision, written from the equations and sharing no code with the kernels.
 * A planner supplies the method; the rest is the same for every method and baseline.
 */
import { type CallResult, type Controller, Status } from '../../controller/api.js';
import { InputError } from '../../errors.js';
import * as M from '../../math/matrix.js';
import type { Vector } from '../../math/matrix.js';
import { leadOf } from '../../model/dead-time.js';
import { drifted } from '../../model/free-states.js';
import { EDGE, hasSpare, heldState } from '../../model/holding.js';
import { summed } from '../../model/integral.js';
import {
  adjustableLimits,
  LARGEST_LIMIT,
  type Limit,
  type Row,
  rowValue,
} from '../../model/limits.js';
import { advance } from '../../model/plant.js';
import type { Problem } from '../../model/problem.js';
import { misses, steadyState, targetArguments } from '../../model/target.js';
import { isMovable } from '../../model/family.js';
import { breaksLimit, Watchdog } from './alarms.js';
import { clampInput } from './clamp.js';
import { foresee, type Waypoint, waypointsOf } from './path.js';
import { Readings } from './readings.js';

/** A limit about the steady state. For a norm, `upper` is the radius and `centre` the steady rows. */
export interface Bounds {
  lower: number;
  upper: number;
  centre: Vector;
}

/** An input as it will be returned, its error from the steady input, and its flags. */
export interface Decision {
  u: Vector;
  du: Vector;
  status: number;
  /** For how many steps the plan keeps every limit, if the planner knows. */
  depth?: number;
}

export interface Sample {
  /** The error of the state, any integrals, then the last input's error if the regulator has it. */
  z: Vector;
  /** One for each of `problem.limits`. */
  bounds: Bounds[];
  /** While a preview runs: what it asks of each stage, as errors from the steady state. */
  preview?: Waypoint[];
  /** False if the setpoint, a preview or a handover already puts the sample outside the certificate. */
  covered: boolean;
  /** The same, but true for a setpoint out of reach if a steady state within the limits stands in for it. */
  steady: boolean;
  /** Whether LOST is raised. */
  lost: boolean;
  /** Mixes in the handover, if one runs. */
  blend(du: Vector): Vector;
  limit(du: Vector): Decision;
}

/** What a follower is given the C's last input as, beside its members. */
export const RETURNED = 'returned';

export interface Planner {
  /** True if the steady state must be off the limits, not merely within them. */
  strict?: boolean;
  reset(): void;
  /** Told of each accepted call that moves the aim. */
  moved?(): void;
  /** For `verify`: takes on a member of the generated controller, and shows its own. */
  adopt?(field: string, values: Vector): void;
  member?(field: string): Vector;
  control(sample: Sample): Decision;
}

type Result = Omit<CallResult, 'state'>;

const absurd = (values: Vector, bounds: Vector): boolean =>
  values.some((v, i) => bounds[i] > 0 && !(Math.abs(v) <= bounds[i]));

const stagesOf = (values: Vector, width: number): Vector[] =>
  M.range(values.length / width).map((k) => values.slice(k * width, (k + 1) * width));

export class ReferenceController implements Controller {
  /** The members that the generated controller also has, under the same names. */
  readonly shared: Record<
    'last_input' | 'in_transit' | 'past_inputs' | 'estimate' | 'bias' | 'integral',
    Vector
  > = {
    last_input: [],
    in_transit: [],
    past_inputs: [],
    estimate: [],
    bias: [],
    integral: [],
  };
  private reference: Vector = [];
  private disturbance: Vector = [];
  private limits: Limit[] = [];
  private started = false;
  /** The path that is left, less what the disturbances add to the steady state. */
  private ahead: Waypoint[] = [];
  private whole = false;
  /** For the next step: the disturbances of stages 0 … N, less those in force. */
  private coming?: Vector[];
  private aimedInput: Vector = [];
  private readings!: Readings;
  private depth = 0;
  private aheadAge = 0;
  private handover = { input: [] as Vector, left: 0 };
  private watchdog!: Watchdog;
  private target!: { steady: Row; bounds: Bounds[]; flags: number };

  constructor(
    private readonly problem: Problem,
    private readonly planner: Planner,
  ) {
    this.call('init');
  }

  call(name: string, ...[first, second]: Vector[]): Result {
    const { problem } = this;
    const flagged = (rejected: boolean, change: () => number): Result => {
      if (!rejected && name !== 'start') this.planner.moved?.();
      return { status: rejected ? Status.REJECTED : change(), output: [] };
    };
    switch (name) {
      case 'step':
        return this.step(first);
      case 'depth':
        return { status: this.depth, output: [] };
      case 'init':
        this.depth = 0;
        this.coming = undefined;
        this.disturbance = problem.disturbance;
        this.limits = problem.limits;
        this.shared.bias = M.filled(problem.observer?.bias[0].length ?? 0);
        this.start(problem.initialInput, 0);
        this.aim(problem.reference);
        this.readings = new Readings(problem);
        this.aimedInput = M.minus(problem.initialInput, this.added().input);
        this.watchdog = new Watchdog(problem, this.aimed());
        return { status: Status.OK, output: [] };
      case 'set_reference':
      case 'set_preview': {
        const stages = stagesOf(first, problem.reference.length);
        return flagged(
          stages.some((r) => absurd(r, problem.bounds.reference)),
          () => this.follow(stages),
        );
      }
      case 'set_trajectory': {
        const { state, input } = problem.bounds;
        const [states, inputs] = [stagesOf(first, state.length), stagesOf(second, input.length)];
        return flagged(
          states.some((x) => absurd(x, state)) || inputs.some((u) => absurd(u, input)),
          () => this.followPath(states, inputs),
        );
      }
      case 'set_disturbance_preview': {
        const stages = stagesOf(first, this.disturbance.length);
        if (stages.some((d) => absurd(d, problem.bounds.disturbance)))
          return { status: Status.REJECTED, output: [] };
        const changes = [this.disturbance, ...stages].map((d) => M.minus(d, this.disturbance));
        this.coming = changes.every(M.isZero) ? undefined : changes;
        return { status: Status.OK, output: [] };
      }
      case 'set_applied':
        return {
          status: absurd(first, problem.bounds.input) ? Status.REJECTED : this.applied(first),
          output: [],
        };
      case 'get_estimate':
        return { status: this.started ? Status.OK : Status.REJECTED, output: this.shared.estimate };
      case 'set_disturbance':
        return flagged(absurd(first, problem.bounds.disturbance), () => {
          this.disturbance = first;
          return this.retarget();
        });
      case 'set_limits': {
        const changed = this.changedLimits(first, second);
        return flagged(!changed, () => {
          this.limits = changed!;
          return this.retarget();
        });
      }
      case 'start':
        return flagged(absurd(first, problem.bounds.input), () => {
          this.watchdog.restart(this.aimed());
          return this.start(first, problem.handover);
        });
      default:
        throw new InputError(`the controller has no function "${name}".`);
    }
  }

  state(): number[] {
    return Object.values(this.shared).flat();
  }

  adopt(field: string, values: Vector): void {
    if (field in this.shared) this.shared[field as keyof typeof this.shared] = values;
    else this.planner.adopt?.(field, values);
  }

  member(field: string): Vector {
    return this.planner.member?.(field) ?? [];
  }

  private start(input: Vector, handover: number): number {
    const { deadTime, pastInputs, observer } = this.problem;
    this.shared.last_input = input;
    this.shared.in_transit = deadTime > 0 ? M.range(leadOf(this.problem)).flatMap(() => input) : [];
    this.shared.past_inputs = observer ? [] : pastInputs.map((j) => input[j]);
    this.shared.estimate = M.filled(this.problem.plant.A.length);
    this.shared.integral = M.filled(this.problem.integrals.rows.length);
    this.started = false;
    this.handover = { input, left: handover };
    this.planner.reset();
    return Status.OK;
  }

  private applied(u: Vector): number {
    const { shared, problem } = this;
    if (problem.deadTime > 0) shared.in_transit = [...shared.in_transit.slice(0, -u.length), ...u];
    if (this.started && leadOf(problem) === 0)
      shared.estimate = M.plus(
        shared.estimate,
        M.apply(problem.plant.B, M.minus(u, shared.last_input)),
      );
    shared.last_input = u;
    return Status.OK;
  }

  /** The inputs that have been returned but have not yet acted, oldest first. */
  private pending(): Vector[] {
    const { in_transit, last_input } = this.shared;
    if (this.problem.deadTime > 0) return stagesOf(in_transit, last_input.length);
    return this.problem.delay ? [last_input] : [];
  }

  private aim(reference: Vector): void {
    [this.reference, this.ahead, this.aheadAge] = [reference, [], 0];
    this.retarget();
  }

  /** What the measured disturbances, and these estimated ones, add to the steady state. */
  private added(bias?: Vector): Row {
    const { target, reference } = this.problem;
    const given = targetArguments(target, M.times(reference, 0), this.disturbance, bias).with(
      -1,
      0,
    );
    return { state: M.apply(target.state, given), input: M.apply(target.input, given) };
  }

  private follow(stages: Vector[]): number {
    const { problem } = this;
    const read = stages.map((r) => r.map((v, i) => (M.isZero(problem.tracked[i]) ? 0 : v)));
    this.aim(read.at(-1)!);
    if (read.every((r) => M.isZero(M.minus(r, this.reference)))) return this.flags();
    // Inputs that have taken over from others at the last setpoint do so all along.
    const { steady, flags } = this.target;
    const plain = steadyState(problem.target, this.reference, this.disturbance, this.shared.bias);
    const spared = hasSpare(problem.family) && !(flags & Status.NOT_COVERED) ? steady : plain;
    this.whole = false;
    this.ahead = waypointsOf(problem, read).map(({ state, input, change }) => ({
      state: M.plus(state, M.minus(spared.state, plain.state)),
      input: M.plus(input, M.minus(spared.input, plain.input)),
      change,
    }));
    return this.flags();
  }

  private followPath(states: Vector[], given: Vector[]): number {
    this.aim(M.apply(this.problem.tracked, states.at(-1)!));
    const added = this.added();
    const inputs = given.map((u) => M.minus(u, added.input));
    this.whole = true;
    this.ahead = inputs.map((input, k) => ({
      state: M.minus(states[k], added.state),
      input,
      change: M.minus(input, inputs[k - 1] ?? this.aimedInput),
    }));
    return this.flags();
  }

  /** The setpoint's flags. A path need not end at rest. */
  private flags(): number {
    const { flags } = this.target;
    return this.ahead.length > 0 && (this.whole || flags === Status.UNREACHABLE)
      ? Status.OK
      : flags;
  }

  /** The running path, as errors from the steady state, which takes its place where it has run out. */
  private pathErrors(): Waypoint[] {
    const [{ steady }, added] = [this.target, this.added(this.shared.bias)];
    const still = M.times(steady.input, 0);
    return M.range(this.problem.steps).map((k) => {
      if (k >= this.ahead.length)
        return { state: M.times(steady.state, 0), input: still, change: still };
      const { state, input, change } = this.ahead[k];
      const wanted = M.plus(state, added.state);
      return {
        state: M.minus(wanted, drifted(this.problem.free, steady, wanted).state),
        input: M.minus(M.plus(input, added.input), steady.input),
        change,
      };
    });
  }

  private preview(): Waypoint[] | undefined {
    const { coming, problem } = this;
    if (!coming) return this.ahead.length > 0 ? this.pathErrors() : undefined;
    const foreseen = foresee(problem, coming);
    const follows = (map: M.Matrix, change: Vector): Vector =>
      map.map((row) => M.dot(change, row.slice(problem.reference.length)));
    return this.pathErrors().map((point, k) => {
      // A path that was given whole is followed as it is; a steady state moves with the disturbances.
      if (this.whole && k < this.ahead.length) return { ...point, foreseen: foreseen[k] };
      const state = M.plus(point.state, follows(problem.target.state, coming[k + 1]));
      const input = M.plus(point.input, follows(problem.target.input, coming[k]));
      return { ...point, state, input, foreseen: foreseen[k] };
    });
  }

  private agePath(): void {
    this.coming = undefined;
    const { preview, stepTime, sampleTime } = this.problem;
    if (!preview) return;
    this.aimedInput =
      this.ahead[0]?.input ?? M.minus(this.target.steady.input, this.added(this.shared.bias).input);
    if (++this.aheadAge % Math.max(1, Math.round(stepTime / sampleTime)) === 0)
      this.ahead = this.ahead.length > 2 ? this.ahead.slice(1) : [];
  }

  /** The steady state that LOST judges by. If disturbances are estimated, it has these, and is not moved within the limits. */
  private aimed(bias?: Vector): Vector {
    if (this.shared.bias.length === 0) return this.target.steady.state;
    return steadyState(this.problem.target, this.reference, this.disturbance, bias).state;
  }

  private changedLimits(lower: Vector, upper: Vector): Limit[] | undefined {
    const order = adjustableLimits(this.problem.limits);
    let valid = true;
    const limits = this.problem.limits.map((limit) => {
      const i = order.indexOf(limit);
      if (i < 0) return limit;
      const read = (side: number, given: number): number => {
        if (!Number.isFinite(side)) return side;
        valid &&= Math.abs(given) <= LARGEST_LIMIT;
        return given;
      };
      const [min, max] = [read(limit.min, lower[i]), read(limit.max, upper[i])];
      valid &&= limit.kind === 'rate' || limit.kind === 'norm' ? min < 0 && max > 0 : min <= max;
      return { ...limit, min, max };
    });
    return valid ? limits : undefined;
  }

  private retarget(): number {
    const { target, missFloor, stepTime } = this.problem;
    const given = targetArguments(target, this.reference, this.disturbance, this.shared.bias);
    const { steady, short } = heldState(this.problem, this.limits, given);
    let flags = misses(target, this.reference, this.disturbance, missFloor)
      ? Status.UNREACHABLE
      : Status.OK;
    const bounds = this.limits.map(({ kind, rows, min, max, size }): Bounds => {
      if (kind === 'equal') return { lower: 0, upper: 0, centre: [] };
      if (kind === 'rate') return { lower: min * stepTime, upper: max * stepTime, centre: [] };
      const centre = rows.map((row) => rowValue(row, steady.state, steady.input));
      const value = kind === 'norm' ? M.norm(centre) : centre[0];
      if (short || (this.planner.strict && Math.min(max - value, value - min) < EDGE * size))
        flags |= Status.UNREACHABLE | Status.NOT_COVERED;
      return kind === 'norm'
        ? { lower: min, upper: max, centre }
        : { lower: min - value, upper: max - value, centre: [] };
    });
    this.target = { steady, bounds, flags };
    return this.flags();
  }

  /** The state that the measurement gives, directly or through the Kalman filter. */
  private observe(measured: Vector): Vector {
    const { observer } = this.problem;
    if (!observer) return [...measured, ...this.shared.past_inputs];
    const { estimate, bias, last_input } = this.shared;
    const [held = last_input] = this.pending();
    const updated = this.started
      ? M.plus(
          [...estimate, ...bias],
          M.apply(observer.gain, M.minus(measured, M.apply(observer.C, estimate))),
        )
      : M.apply(observer.start, [...measured, ...held, ...this.disturbance, 1]);
    this.started = true;
    this.shared.estimate = updated.slice(0, estimate.length);
    this.shared.bias = updated.slice(estimate.length);
    this.retarget();
    return this.shared.estimate;
  }

  private predicted(x: Vector, u: Vector): Vector {
    const { plant, observer } = this.problem;
    const next = advance(plant, x, u, this.disturbance);
    return observer ? M.plus(next, M.apply(observer.bias, this.shared.bias)) : next;
  }

  private step(raw: Vector): Result {
    const { problem, handover } = this;
    // The mending changes these in place, and `adopt` may have lent them.
    this.shared.estimate = [...this.shared.estimate];
    this.shared.bias = [...this.shared.bias];
    const { mended: measured, bridged } = this.readings.mend(
      raw,
      this.shared.bias,
      this.started ? this.shared.estimate : undefined,
    );
    const last = this.shared.last_input;
    const pending = this.pending();
    const state = absurd(measured, problem.bounds.measurement) ? undefined : this.observe(measured);
    const { steady, bounds } = this.target;
    const share = handover.left > 0 ? handover.left-- / problem.handover : 0;
    const blend = (du: Vector): Vector =>
      share ? du.map((v, i) => v + share * (handover.input[i] - steady.input[i] - v)) : du;
    const limit = (du: Vector): Decision => {
      const wanted = M.plus(steady.input, du);
      const u = problem.clamp
        ? clampInput(wanted, last, this.limits, problem.sampleTime)
        : undefined;
      return u
        ? { u, du: M.minus(u, steady.input), status: Status.CLAMPED }
        : { u: wanted, du, status: Status.OK };
    };

    const moving = share > 0 || this.ahead.length > 0 || this.coming !== undefined;
    let flags = this.flags() | (moving ? Status.NOT_COVERED : 0);
    let decision: Decision;
    if (state) {
      const { disturbance, limits, shared } = this;
      const aim = (): Vector => this.aimed();
      const from = pending.reduce((x, u) => this.predicted(x, u), state);
      const watched = problem.deadTime > 0 ? from : state;
      this.watchdog.observe({
        state: watched,
        last,
        disturbance,
        bias: shared.bias,
        limits,
        steady: drifted(problem.free, { ...steady, state: this.aimed(shared.bias) }, watched).state,
        aim,
      });
      const z = M.minus(from, drifted(problem.free, steady, from).state);
      const sums = summed(problem, shared.integral, M.minus(state, steady.state));
      z.push(...(problem.delay ? sums : shared.integral));
      shared.integral = sums;
      if (problem.regulator.sample.A.length > z.length) z.push(...M.minus(last, steady.input));
      decision = this.planner.control({
        z,
        bounds,
        preview: this.preview(),
        lost: this.watchdog.lost,
        covered: !(flags & Status.NOT_COVERED),
        steady: isMovable(problem.family) ? !moving : !(flags & Status.NOT_COVERED),
        blend,
        limit,
      });
    } else {
      this.watchdog.miss(() => this.aimed());
      const { fallback } = problem;
      decision = limit(
        fallback === 'steady'
          ? blend(M.filled(last.length))
          : M.minus(fallback === 'last' ? last : fallback, steady.input),
      );
      flags |= Status.REJECTED | Status.NOT_COVERED;
    }

    const [acting, ...later] = [...pending, decision.u];
    if (
      breaksLimit(
        problem,
        this.limits,
        { u: decision.u, last, acting },
        state && { measured, state },
      )
    )
      flags |= Status.LIMIT;
    if (bridged && !problem.sensors.expectsGaps) flags |= Status.REJECTED | Status.NOT_COVERED;
    if (this.watchdog.lost) flags |= Status.LOST;

    if (this.started) {
      this.shared.estimate = this.predicted(this.shared.estimate, acting);
      this.started = !absurd(this.shared.estimate, M.times(problem.bounds.state, 100));
    }
    const past = this.shared.past_inputs;
    if (past.length > 0) {
      const physical = M.filled(problem.plant.A.length - past.length);
      this.shared.past_inputs = this.predicted([...physical, ...past], acting).slice(-past.length);
    }
    if (problem.deadTime > 0) this.shared.in_transit = later.flat();
    this.shared.last_input = decision.u;
    this.depth = decision.depth ?? 0;
    this.agePath();
    return { status: flags | decision.status, output: decision.u };
  }
}
