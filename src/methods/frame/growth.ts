/** Whether the error keeps growing; `model/alarms/growth.ts` has the reasoning. */
import type { Builder } from '../../kernel/builder.js';
import {
  allOf,
  anyOf,
  constantOf,
  differs,
  dot,
  entriesOf,
  equals,
  mul,
  offset,
  sub,
} from '../../kernel/expressions.js';
import { is } from '../../kernel/integers.js';
import type { Expression, Reference } from '../../kernel/syntax.js';
import * as M from '../../math/matrix.js';
import { GROWTH } from '../../model/alarms/growth.js';
import { isMovable } from '../../model/family.js';
import type { Problem } from '../../model/problem.js';
import { identifier } from './context.js';
import type { Setpoint } from './setpoint.js';

export interface GrowthParts {
  /** Writes the statements that forget the error's past. The steady state must be set. */
  restart(): void;
  /** Whether growth is on record. */
  remembers: Expression;
  /** Whether the last error was so large that measurements were about to be rejected. */
  pastBrink: Expression;
  /** Writes what measures the error, and `seen`. Then comes `ordinary`, or `unusual`. */
  measure(
    state: Reference,
    then: Record<'seen' | 'ordinary', (size: Expression) => void> & { unusual(): void },
  ): void;
  /** The chore that follows an ordinary or an excused error. */
  forgive(): void;
  /** The three that follow an unusual error, in their order. Each takes a sample. */
  excuse(excused: () => void): void;
  strike(): void;
  judge(lost: () => void): void;
}

/** A state that is measured has been screened, and so has all that the steady state follows from. An estimate has not. */
function canOverflow({ observer, deadTime, pastInputs, bounds, target, alarms }: Problem): boolean {
  if (observer || deadTime > 0 || pastInputs.length > 0) return true;
  const given = [...bounds.reference, ...bounds.disturbance, 1];
  const farthest = alarms.growth.weights.map(
    (weight, i) => weight * (bounds.measurement[i] + M.dot(target.state[i].map(Math.abs), given)),
  );
  return !(M.norm(farthest) < 1e-3 * Math.sqrt(GROWTH.ceiling));
}

/**
 * What the error is measured from, and the aim whose moves excuse it. An estimated disturbance grows
 * with a runaway. So it is no part of the aim, and the steady state is not the one that is moved
 * within the limits, which would follow the plant.
 */
function yardstickOf(
  { target, family, reference, disturbance }: Problem,
  setpoint: Setpoint,
): Record<'steady' | 'aim', Expression[]> {
  const { steadyState, bias } = setpoint;
  if (!bias) return { steady: steadyState, aim: steadyState };
  const given = setpoint.givenOf(setpoint.reference!);
  const known = given.slice(0, reference.length + disturbance.length);
  return {
    steady: isMovable(family) ? target.state.map((row) => dot(row, given)) : steadyState,
    aim: target.state.map((row) => dot(row.slice(0, known.length), known)),
  };
}

export function growthParts(k: Builder, problem: Problem, setpoint: Setpoint): GrowthParts {
  const { weights, speeds, strikes: most, patience, brink } = problem.alarms.growth;
  const mayOverflow = canOverflow(problem);
  const names = problem.signals.state.map(({ name }) => identifier(name));
  const count = (name: string, purpose: string): Reference => k.field(name, 'int', [], purpose);
  const level = (name: string, purpose: string): Reference => k.field(name, 'real', [], purpose);
  const strikes = count('strikes', 'How often the error has doubled since it was ordinary.');
  const spaced = count('spaced_strikes', 'How many of those were a settling time apart.');
  const wait = count('strike_wait', 'Looks until that time has passed again.');
  const latest = level('error_size', 'The size of the error when it was last unusual.');
  const record = level('error_record', 'The size of the error at the last strike.');
  const excused = level('error_excused', 'The size that moves of the setpoint account for.');
  const records = speeds.map((_, j) => ({
    latest: level(`speed_size_${j}`, `The size of the error's derivative ${j + 1} at that look.`),
    peak: level(`speed_peak_${j}`, 'The largest that it has been.'),
    record: level(`speed_record_${j}`, 'What that was at the last strike.'),
  }));

  const { steady, aim } = yardstickOf(problem, setpoint);
  const given = problem.reference.length + problem.disturbance.length;
  const aims = problem.target.state.flatMap((row, i) => {
    if (M.isZero(row.slice(0, given))) return [];
    const origin = level(`aim_before_${i}`, 'The steady state when the error was last ordinary.');
    return [{ origin, value: aim[i], weight: weights[i] }];
  });
  const settle = (): void => aims.forEach(({ origin, value }) => k.set(origin, value));
  const sizeOf = (name: string, parts: Expression[]): Expression => {
    if (!mayOverflow) return k.constant(name, dot(parts, parts));
    const size = k.variable(name, dot(parts, parts));
    k.when(k.exceeds(size, GROWTH.ceiling), () => k.set(size, GROWTH.ceiling));
    return size;
  };
  const raiseTo = (field: Reference, value: Expression): void =>
    k.when(k.compare(value, '>', field), () => k.set(field, value));

  const pastBrink = k.compare(latest, '>', brink);

  const forgive = k.routine(
    { name: 'forgive', use: 'rare', purpose: 'Forgets how the error has grown.' },
    () => {
      const past = [strikes, spaced, wait, latest, record];
      for (const field of [...past, ...records.flatMap((one) => Object.values(one))])
        k.set(field, 0, 'alone');
    },
  );

  return {
    restart() {
      k.run(forgive());
      k.set(excused, 0);
      settle();
    },
    remembers: differs(strikes, 0),
    pastBrink,
    forgive: () => k.run(forgive()),
    measure(state, { seen, ordinary, unusual }) {
      const errors = entriesOf(state).map((value, i) =>
        k.constant(
          `${names[i]}_error`,
          mul(problem.free.includes(i) ? 0 : weights[i], sub(value, steady[i])),
        ),
      );
      const size = sizeOf('size', errors);
      seen(size);
      const keep = (): void => {
        k.set(latest, size);
        speeds.forEach((rows, j) => {
          const parts = k.constants(
            `derivative_${j + 1}`,
            rows.map((row) => dot(row, errors)),
          );
          k.set(records[j].latest, sizeOf(`speed_${j}`, parts));
        });
        unusual();
      };
      k.when(k.exceeds(size, 1), keep, () => {
        k.set(excused, 0);
        settle();
        ordinary(size);
      });
    },
    excuse(isExcused) {
      const moves = k.constants(
        'moved',
        aims.map(({ origin, value, weight }) =>
          mul(Math.sqrt(GROWTH.moved) * weight, sub(value, origin)),
        ),
      );
      if (constantOf(dot(moves, moves)) === undefined) raiseTo(excused, sizeOf('moved', moves));
      k.when(
        k.compare(latest, '>', excused),
        () => records.forEach((one) => raiseTo(one.peak, one.latest)),
        isExcused,
      );
    },
    strike() {
      if (speeds.length > 0)
        k.comment('A plant that coasts while it is braked gains distance, but no speed.');
      const unbraked = records.map((one) =>
        anyOf([
          k.compare(one.latest, '<=', 1),
          k.compare(one.peak, '>', mul(GROWTH.speed, one.record)),
        ]),
      );
      k.when(allOf([k.compare(latest, '>', mul(GROWTH.error, record)), ...unbraked]), () => {
        k.set(record, latest);
        for (const one of records) k.set(one.record, one.peak);
        k.set(strikes, offset(strikes, 1));
        k.when(equals(wait, 0), () => {
          k.set(spaced, offset(spaced, 1));
          k.set(wait, patience);
        });
      });
    },
    judge(lost) {
      k.when(differs(wait, 0), () => k.set(wait, offset(wait, -1)));
      k.comment(
        'A load also doubles the error, but only until the loop has settled. Beyond the brink, measurements will soon be rejected as absurd.',
      );
      const lasting = anyOf([is(spaced, '>=', GROWTH.spaced), is(strikes, '>=', GROWTH.many)]);
      const atBrink = [is(strikes, '>=', GROWTH.atBrink), pastBrink];
      k.when(anyOf([allOf([is(strikes, '>=', most), lasting]), allOf(atBrink)]), lost);
    },
  };
}
