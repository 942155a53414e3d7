/** The steps that go along the horizon. */
import * as M from '../../../math/matrix.js';
import {
  anyOf,
  at,
  dot,
  entriesOf,
  mul,
  select,
  sum,
  vanishes,
} from '../../../kernel/expressions.js';
import { is, plus, times } from '../../../kernel/integers.js';
import type { Expression, Reference } from '../../../kernel/syntax.js';
import { type Call, clear } from '../../frame/context.js';
import { type Context, directionOf, Purpose, step, touched } from './members.js';
import type { Table } from '../../../kernel/table.js';
import { carryBack, gainAt, pullsOf, givingWay } from '../../dual/kernel/costate.js';
import { labelsOf } from '../../dual/kernel/names.js';
import { creepingStates } from '../rounding.js';
import { violations } from './edges.js';

export type HorizonSteps = Record<'pull' | 'roll' | 'single_out', Call>;

export function horizonSteps(context: Context, table: Table): HorizonSteps {
  const {
    frame,
    plan: { model },
    c,
  } = context;
  const { k, problem } = frame;
  const { A, B } = problem.regulator.prediction;
  const [n, m, r] = [A.length, B[0].length, model.rows.length];
  const labels = labelsOf(problem, model);
  const creeping = creepingStates(problem);
  const everyRow = { length: c.mu.variable.shape[0] };
  const rowsAt = (array: Reference, stage: Expression): Reference[] =>
    M.range(r).map((i) => at(array, plus(times(r, stage), i)));

  const pull = k.routine(
    {
      name: 'pull',
      purpose:
        'Pull: carries the multipliers mu back from the last stage that has one, and notes what they add to each input. The next roll starts from `start`.',
      apart: true,
      parameters: [
        { name: 'mu', ...everyRow },
        { name: 'start', length: n },
        { name: 'stages', int: true },
      ],
    },
    (mu, start, stages) => {
      const costate = k.variables('costate', M.filled(n), labels.state);
      clear(k, at(c.correction, 0));
      const write = (stage: Expression): void => {
        const multipliers = k.constants('mu', rowsAt(mu, stage), labels.row);
        const onInput = k.variables('pull', M.filled(m), labels.input);
        carryBack(
          frame,
          gainAt(table, model, stage),
          costate,
          onInput,
          pullsOf(model, multipliers),
        );
        k.setAll(entriesOf(at(c.correction, stage)), givingWay(table, model, stage, onInput));
      };
      k.range('k', 0, stages, write, { down: true });
      k.setAll(entriesOf(c.state), entriesOf(start), 'alone');
      k.setAll([c.pulled, c.gave], [stages, problem.steps]);
    },
  );

  /** Moves `state` on by one stage, and gives the values of its rows. */
  function advance(
    stage: Expression,
    state: Reference[],
    pulled: Expression,
    purpose: Expression,
  ): Expression[] {
    const input = k.variables(
      'input',
      gainAt(table, model, stage).map((line) => dot(line, state)),
      labels.input,
    );
    const addAll = (list: Reference) => (): void =>
      input.forEach((one, j) => k.increase(one, at(list, stage, j)));
    k.when(is(stage, '<', pulled), addAll(c.correction));
    if (c.lead) k.when(is(purpose, '!=', Purpose.COLUMN), addAll(c.lead));
    const push = frame.preview
      ?.push?.(stage)
      .map((value) => (vanishes(value) ? 0 : select(is(purpose, '!=', Purpose.COLUMN), value, 0)));
    const next = k.constants(
      'next',
      M.beside(A, B).map((line, i) => {
        const own = +creeping.includes(i);
        const change = dot(line.with(i, line[i] - own), [...state, ...input]);
        return sum(change, push?.[i] ?? 0, mul(own, state[i]));
      }),
      labels.state,
    );
    // Before the last stage a terminal row reads 0, which is within its range, so it is never added.
    const rows = model.limits.flatMap(({ limit, rows }) =>
      rows.map((row) => {
        const value = dot([...row.now, ...row.input, ...row.next], [...state, ...input, ...next]);
        return limit.terminal ? select(is(stage, '==', problem.steps - 1), value, 0) : value;
      }),
    );
    const values = k.constants('value', rows, labels.row);
    k.setAll(state, next);
    return values;
  }

  const roll = k.routine(
    {
      name: 'roll',
      purpose:
        "Roll: follows the plan forward and stores every row's value. When it checks, it stops at the first stage with a row beyond its edge. Returns that stage, or `to`.",
      apart: true,
      returns: 'int',
      parameters: [
        { name: 'values', ...everyRow, writable: true },
        { name: 'from', int: true },
        { name: 'to', int: true },
      ],
    },
    (values, from, to) => {
      const state = k.variables('state', entriesOf(c.state), labels.state);
      const [pulled, purpose, stop] = [
        k.constant('pulled', c.pulled),
        k.constant('purpose', c.purpose),
        k.variable('stop', to),
      ];
      k.range('k', from, to, (stage) => {
        const rows = advance(stage, state, pulled, purpose);
        k.setAll(rowsAt(values, stage), rows);
        k.when(is(purpose, '==', Purpose.CHECK), () =>
          k.when(anyOf(violations(context, rows)), () => {
            k.set(stop, stage);
            k.leaveLoop();
          }),
        );
      });
      k.setAll(entriesOf(c.state), state);
      k.return(stop);
    },
  );

  const single_out = k.routine(
    step(
      'single_out',
      "Single out: sets up a multiplier of 1 on the row on trial and nothing else, so that a pull and a roll give its column of GG'.",
      ['slot', 'stages'],
    ),
    (slot, stages) => {
      if (!c.column) return;
      k.range('k', 0, stages, (stage) => k.setAll(rowsAt(c.column!, stage), M.filled(r), 'alone'));
      k.setAll(touched(context, c.column, slot), directionOf(context, slot));
      k.setAll(entriesOf(c.state), M.filled(n), 'alone');
    },
  );
  return { pull, roll, single_out };
}
