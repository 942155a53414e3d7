/** LOST: the plant is running away. It stays up until the plant is back. */
import type { Builder } from '../../kernel/builder.js';
import {
  allOf,
  anyOf,
  builtin,
  entriesOf,
  equals,
  flag,
  int,
  mul,
  offset,
  select,
  sum,
} from '../../kernel/expressions.js';
import { is } from '../../kernel/integers.js';
import type { Expression, Reference } from '../../kernel/syntax.js';
import { GROWTH } from '../../model/alarms/growth.js';
import type { Problem } from '../../model/problem.js';
import { growthParts } from './growth.js';
import { checkRegions } from './recovery.js';
import type { Setpoint } from './setpoint.js';

/** The work that can follow a look, a sample each. The first three go together, and fit any interval. */
const Chore = { EXCUSE: -1, STRIKE: -2, JUDGE: -3, FORGIVE: -4 } as const;

export interface LostAlarm {
  /** Write the statements of `init` and of `start`. The steady state must be set. */
  init(): void;
  restart(): void;
  /** Writes the tests of a good measurement. */
  check(state: Reference, status: Reference): void;
  /** Writes what keeps the flag up through a rejected one, or raises it. */
  hold(status: Reference): void;
}

export function lostAlarm(
  k: Builder,
  problem: Problem,
  setpoint: Setpoint,
  pending?: Reference,
): LostAlarm {
  const { regions, persistence, growth: settings } = problem.alarms;
  const due = k.field(
    'look_in',
    'int',
    [],
    'Samples until the next look at the size of the error. Below 0: the chore that the last has left.',
  );
  const alarm = k.field('lost', 'int', [], 'LOST while the plant is, and otherwise 0.');
  const backAt = k.field(
    'back_at',
    'real',
    [],
    'While it is: the size of the error at which it is back.',
  );
  const doubted =
    regions.length > 0
      ? k.field('beyond_for', 'int', [], 'Samples for which the state has been beyond saving.')
      : undefined;
  const growth = growthParts(k, problem, setpoint);

  /** Gives whether the state is beyond saving. */
  function checkModes(state: Reference): Expression {
    const given = [state, pending, setpoint.disturbance, setpoint.bias].flatMap((array) =>
      array ? entriesOf(array) : [],
    );
    const run = k.variable('beyond_for', int(0));
    checkRegions(
      k,
      problem,
      setpoint,
      [...given, 1],
      () => k.when(equals(run, 0), () => k.set(run, offset(doubted!, 1))),
      problem.observer ? undefined : () => k.set(run, persistence),
    );
    k.comment(
      problem.observer
        ? 'An estimate can overshoot, so it must stay there for a while.'
        : 'Just past the edge it must stay for a while, as the plant may be stronger than its model.',
    );
    k.set(doubted!, run);
    return is(run, '>=', persistence);
  }

  const raise = (): void => k.setAll([alarm, due], [builtin('int', flag('LOST')), 0]);
  const whileFound = (write: () => void): void => k.when(equals(alarm, 0), write);
  const look = k.routine(
    {
      name: 'look',
      use: 'rare',
      purpose:
        'Measures the error, ends LOST if the plant is back, and notes the chore that follows.',
      parameters: [{ name: 'x', length: problem.plant.A.length, macro: 'NX' }],
    },
    (x) =>
      growth.measure(x, {
        seen: (size) =>
          whileFound(() => k.set(backAt, sum(GROWTH.back.least, mul(GROWTH.back.share, size)))),
        unusual: () => whileFound(() => k.set(due, Chore.EXCUSE)),
        ordinary(size) {
          const back = [...(doubted ? [equals(doubted, 0)] : []), k.compare(size, '<=', backAt)];
          k.when(anyOf([equals(alarm, 0), allOf(back)]), () => {
            k.set(alarm, 0);
            k.set(due, select(growth.remembers, int(Chore.FORGIVE), int(settings.interval - 1)));
          });
        },
      }),
  );

  /** Writes the wait for the next look, of which the look and its chores have taken so many samples. */
  const rest = (taken: number): void => k.set(due, settings.interval - taken);
  const weigh = k.routine(
    {
      name: 'weigh',
      use: 'rare',
      purpose:
        'Raises LOST if the error keeps doubling. The work is spread over the samples after a look, so that none is long.',
      parameters: [{ name: 'chore', int: true }],
    },
    (chore) => {
      const either = (first: number, yes: () => void, no: () => void) => (): void =>
        k.when(equals(chore, first), yes, no);
      const excuse = (): void => {
        k.set(due, Chore.STRIKE);
        growth.excuse(() => k.set(due, Chore.FORGIVE));
      };
      const strike = (): void => {
        k.set(due, Chore.JUDGE);
        growth.strike();
      };
      const judge = (): void => {
        rest(4);
        growth.judge(raise);
      };
      const forgive = (): void => {
        rest(2);
        growth.forgive();
      };
      const others = either(Chore.STRIKE, strike, either(Chore.JUDGE, judge, forgive));
      k.when(equals(chore, Chore.EXCUSE), excuse, others);
    },
  );

  function watch(state: Reference): void {
    k.comment(
      `Alarm: every ${settings.interval} samples, see whether the error keeps doubling. Once the plant is lost, see at every sample whether it is back.`,
    );
    const work = (): void =>
      k.when(
        equals(due, 0),
        () => k.run(look(state)),
        () => k.run(weigh(due)),
      );
    k.when(is(due, '>', 0), () => k.set(due, offset(due, -1)), work);
  }

  const restart = (): void => {
    k.set(due, 0);
    if (doubted) k.set(doubted, problem.observer ? 0 : persistence - 1);
    growth.restart();
  };
  return {
    restart,
    init() {
      k.setAll([alarm, backAt], [0, 0]);
      restart();
    },
    check(state, status) {
      const beyond = (): void => {
        k.run(look(state));
        k.set(doubted!, persistence);
        raise();
      };
      if (doubted) k.when(checkModes(state), beyond, () => watch(state));
      else watch(state);
      k.raise(status, builtin('status', alarm));
    },
    hold(status) {
      k.when(is(due, '<', 0), () => k.run(weigh(due)));
      k.comment('A plant that has left the range of its measurements is lost, braked or not.');
      k.when(allOf([growth.remembers, growth.pastBrink]), raise);
      k.raise(status, builtin('status', alarm));
    },
  };
}
