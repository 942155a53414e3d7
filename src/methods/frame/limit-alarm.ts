/** LIMIT: a limit is broken by more than its margin. */
import type { Builder } from '../../kernel/builder.js';
import {
  anyOf,
  at,
  constantOf,
  differs,
  dot,
  entriesOf,
  flag,
  int,
  mul,
  square,
  sub,
  sum,
} from '../../kernel/expressions.js';
import type { Expression, Reference } from '../../kernel/syntax.js';
import * as M from '../../math/matrix.js';
import type { Gauge } from '../../model/alarms/gauges.js';
import { type Limit, onInputsAlone, onStatesAlone } from '../../model/limits.js';
import type { Problem } from '../../model/problem.js';
import { mayBeCoarse } from '../../model/remainders.js';
import { identifier, isRaised, outside } from './context.js';
import { halfRounding } from './rate-steps.js';
import { absurd } from './setters.js';
import type { Setpoint } from './setpoint.js';

export interface LimitAlarm {
  /** Writes what must come first, and gives the condition for rejecting the measurement. */
  screen(measured: Reference, status: Reference): Expression;
  /** Writes the tests that need a good measurement: of the state alone, or given u, of both. */
  checkStates(measured: Reference, state: Reference, status: Reference, u?: Reference): void;
  /** Writes the tests of u alone. */
  checkInputs(u: Reference, status: Reference): void;
}

/** Whether the clamp may give this limit up for another: a range beats a rate, and both beat a norm. */
function mayYield({ limits, adjustable }: Problem, limit: Limit): boolean {
  const beside = (kind: Limit['kind']): boolean =>
    limits.some(
      (other) => other.kind === kind && limit.rows.some(({ input }) => input[other.index] !== 0),
    );
  if (limit.kind === 'rate') return beside('input');
  const hasRates = limits.some(({ kind }) => kind === 'rate');
  return limit.kind === 'norm' && (hasRates || (adjustable && beside('input')));
}

export function limitAlarm(
  k: Builder,
  problem: Problem,
  setpoint: Setpoint,
  lastInput?: Reference,
  delayed?: Reference,
): LimitAlarm {
  const { limits, bounds, sampleTime } = problem;
  const { gauges } = problem.alarms;

  // A fixed range about zero on one measurement shares the compare that looks for absurd values.
  const ordinary = bounds.measurement.slice();
  const screened = gauges.filter(({ limit, direct, rows: [row], margin }) => {
    const { kind, min, max } = limits[limit];
    const single = M.isZero(row.input) && row.state.filter(Boolean).length === 1;
    if (!direct || !single || kind === 'norm' || problem.adjustable || min !== -max) return false;
    const i = row.state.findIndex(Boolean);
    ordinary[i] = Math.min(ordinary[i], (max + margin) / Math.abs(row.state[i]));
    return ordinary[i] > 0;
  });

  function broken(gauge: Gauge, x: Expression[], u?: Reference): Expression[] {
    const limit = limits[gauge.limit];
    const { min, max } = setpoint.sides[gauge.limit];
    const name = `${identifier(limit.name)}_now`;
    if (limit.kind === 'rate') {
      const last = at(lastInput!, limit.index);
      const margin = k.constant(
        `${name}_margin`,
        sum(
          gauge.margin * sampleTime,
          mayBeCoarse(problem, limit) ? mul(2, halfRounding(k, last)) : 0,
        ),
      );
      return outside(
        k,
        k.constant(name, sub(at(u!, limit.index), last)),
        min && sub(mul(min, sampleTime), margin),
        max && sum(mul(max, sampleTime), margin),
      );
    }
    const values = gauge.rows.map(({ state, input }) =>
      sum(M.isZero(state) ? 0 : dot(state, x), M.isZero(input) ? 0 : dot(input, entriesOf(u!))),
    );
    const upper = max && sum(max, gauge.margin);
    if (limit.kind !== 'norm') {
      const [value] = values;
      const named = value.kind === 'reference' ? value : k.constant(name, value);
      return outside(k, named, min && sub(min, gauge.margin), upper);
    }
    const parts = k.constants(name, values);
    const radius = constantOf(upper!) ?? k.constant(`${name}_radius`, upper!);
    return [k.compare(dot(parts, parts), '>', square(radius))];
  }

  const raiseIf = (status: Reference, conditions: Expression[]): void => {
    if (conditions.length > 0) k.when(anyOf(conditions), () => k.raise(status, flag('LIMIT')));
  };

  return {
    screen(measured, status) {
      const values = entriesOf(measured);
      const rejected = anyOf(absurd(k, values, bounds.measurement));
      if (screened.length === 0) return rejected;
      const refused = k.variable('refused', int(0));
      k.when(anyOf(absurd(k, values, ordinary)), () => {
        k.comment('A measurement is beyond its limit by more than 1% of it, or is absurd.');
        k.when(
          rejected,
          () => k.set(refused, 1),
          () => k.raise(status, flag('LIMIT')),
        );
      });
      return differs(refused, 0);
    },

    checkStates(measured, state, status, u) {
      const left = gauges.filter(
        (gauge) =>
          !screened.includes(gauge) &&
          !onInputsAlone(limits[gauge.limit]) &&
          onStatesAlone(limits[gauge.limit]) === !u,
      );
      if (left.length === 0) return;
      k.comment('Alarm: a limit is broken by more than 1% of its size.');
      const acting = delayed ?? u;
      raiseIf(
        status,
        left.flatMap((gauge) => broken(gauge, entriesOf(gauge.direct ? measured : state), acting)),
      );
    },

    checkInputs(u, status) {
      const own = gauges.filter(({ limit }) => onInputsAlone(limits[limit]));
      const enforced = ({ limit }: Gauge): boolean => problem.clamp && !!limits[limit].clamped;
      const check = (some: Gauge[]): void =>
        raiseIf(
          status,
          some.flatMap((gauge) => broken(gauge, [], u)),
        );
      const loose = own.filter((gauge) => !enforced(gauge));
      if (loose.length > 0)
        k.comment(
          'Alarm: the input breaks a limit that is not clamped by more than 1% of its size.',
        );
      check(loose);
      const yielding = own.filter((one) => enforced(one) && mayYield(problem, limits[one.limit]));
      if (yielding.length === 0) return;
      k.comment('Alarm: limits on the input conflict, and the clamp had to give one up.');
      k.when(isRaised(status, 'CLAMPED'), () => check(yielding));
    },
  };
}
