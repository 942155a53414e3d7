/** Puts a method inside the frame that all share: checks, setpoint, observer, delay and clamp. */
import { Builder } from '../../kernel/builder.js';
import {
  anyOf,
  at,
  equals,
  binary,
  builtin,
  dot,
  entriesOf,
  flag,
  flags,
  sub,
  sum,
} from '../../kernel/expressions.js';
import type { Expression, Kernel, Reference } from '../../kernel/syntax.js';
import * as M from '../../math/matrix.js';
import type { Problem } from '../../model/problem.js';
import { inputStalls } from '../../model/remainders.js';
import { shown } from '../../model/signals.js';
import { limitRoutine } from './clamp.js';
import { clear, type Frame, inverseRootRoutine, type MethodCode } from './context.js';
import { pastInputParts, transitParts } from './dead-time.js';
import { handoverParts } from './handover.js';
import { integralParts } from './integral.js';
import { limitAlarm } from './limit-alarm.js';
import { lostAlarm } from './lost-alarm.js';
import { observerParts } from './observer.js';
import { previewParts } from './preview.js';
import { rateSteps } from './rate-steps.js';
import { readingParts } from './readings.js';
import { Setpoint } from './setpoint.js';
import { absurd, adoptReference, rejectIf, setterRoutines } from './setters.js';

export interface KernelOptions {
  softFloat?: boolean;
  /** Flags every step as not covered. */
  uncertified?: boolean;
}

export function assemble(
  problem: Problem,
  write: (frame: Frame) => MethodCode,
  options: KernelOptions = {},
): Kernel {
  const k = new Builder({ precision: problem.precision, softFloat: options.softFloat ?? false });
  const { plant, bounds } = problem;
  const m = plant.B[0].length;
  const size = problem.regulator.sample.A.length;

  const inverseRoot = inverseRootRoutine(k);
  const setpoint = new Setpoint(k, problem, inverseRoot);
  const lastInput = problem.remembersInput
    ? k.field('last_input', 'real', [m], 'What the last step returned.')
    : undefined;
  const remainder = inputStalls(problem)
    ? k.field('input_remainder', 'real', [m], 'What rounding took from the last input.')
    : undefined;
  const rates = rateSteps(k, problem, setpoint, lastInput);
  const dropRemainders = (): void => {
    if (remainder) clear(k, remainder);
    rates.restart();
  };
  const limit = limitRoutine({
    k,
    problem,
    setpoint,
    lastInput,
    remainder,
    rateSteps: rates,
    inverseRoot,
  });
  const transit = problem.deadTime > 0 ? transitParts(k, problem, setpoint) : undefined;
  const past =
    problem.pastInputs.length > 0 && !problem.observer ? pastInputParts(k, problem) : undefined;
  /** The input that acts during this sample, unless that is the new one. */
  const acting = transit?.acting ?? (problem.delay ? lastInput : undefined);
  const assumeHeld = (): void => {
    transit?.fill(lastInput!);
    past?.fill(lastInput!);
  };
  const observer = problem.observer && observerParts(k, problem, setpoint, acting ?? lastInput!);
  const integrals = problem.integrals.rows.length > 0 ? integralParts(k, problem) : undefined;
  const readings = readingParts(k, problem, observer);
  const preview = problem.preview ? previewParts(k, problem, setpoint) : undefined;
  const handover = problem.handover > 0 ? handoverParts(k, problem, setpoint) : undefined;
  const depth = k.field('depth', 'int', [], 'For how many steps the last plan keeps every limit.');
  const frame: Frame = {
    depth,
    k,
    problem,
    bounds: setpoint.bounds,
    limit,
    inverseRoot,
    preview: preview?.frame,
    blend: handover?.blend,
  };
  const method = write(frame);
  const retarget = setpoint.retargetRoutine(method);
  const limits = limitAlarm(k, problem, setpoint, lastInput, acting);
  const lost = lostAlarm(k, problem, setpoint, transit ? undefined : acting);
  const parts = { k, problem, setpoint, retarget, preview, moved: method.moved };

  k.routine(
    {
      name: 'init',
      use: 'rare',
      exported: true,
      purpose:
        "Resets the controller, with the config's setpoint and limits. Call it before anything else.",
    },
    () => {
      const r = k.array('r', problem.reference.length);
      k.setAll(entriesOf(r), problem.reference, 'alone');
      setpoint.init();
      if (lastInput) k.setAll(entriesOf(lastInput), problem.initialInput, 'alone');
      assumeHeld();
      dropRemainders();
      observer?.restart();
      integrals?.restart();
      readings?.init();
      preview?.init();
      handover?.init();
      k.set(depth, 0);
      method.init();
      adoptReference(parts, r);
      lost.init();
    },
  );

  setterRoutines(parts);

  /** The error of the state at the moment when this sample's input starts to act. */
  const errorOf = (state: Reference, ahead?: Expression[]): Reference => {
    const z = k.array('z', size);
    let errors = ahead ?? entriesOf(state).map((value, i) => sub(value, setpoint.steadyState[i]));
    const pending = lastInput
      ? entriesOf(lastInput).map((value, i) =>
          sum(sub(value, setpoint.steadyInput[i]), remainder ? at(remainder, i) : 0),
        )
      : [];
    const sums = integrals?.advance(errors) ?? [];
    if (problem.delay && !ahead) {
      k.comment('This input will act one sample from now, so plan from where the last one leads.');
      const given = [...k.constants('error', errors), ...k.constants('pending', pending)];
      errors = M.beside(plant.A, plant.B).map((row) => dot(row, given));
    }
    k.setAll(
      entriesOf(z),
      [...errors, ...sums, ...pending].map((error, i) => (problem.free.includes(i) ? 0 : error)),
    );
    return z;
  };

  const stateOf = (errors: Expression[]): Reference => {
    const predicted = k.array('predicted', errors.length);
    k.setAll(
      entriesOf(predicted),
      errors.map((error, i) => sum(setpoint.steadyState[i], error)),
    );
    return predicted;
  };

  const aimFlags = (): Expression => {
    const raised = builtin('status', setpoint.flags);
    return preview ? preview.excused(raised) : raised;
  };
  const { fallback } = problem;
  const measurement = {
    name: observer ? 'y' : 'x',
    length: bounds.measurement.length,
    macro: observer || past ? 'NY' : 'NX',
  };
  k.routine(
    {
      name: 'step',
      // Beside a metered plan its own time hardly counts, but its size does.
      use: k.meter && 'small',
      exported: true,
      returns: 'status',
      purpose: `Computes the input u from the measurement ${measurement.name}. Call it once a sample. It always writes a finite u.`,
      parameters: [measurement, { name: 'u', length: m, macro: 'NU', writable: true }],
    },
    (raw, u) => {
      const { mended: measured, raised } = readings?.mend(raw) ?? { mended: raw };
      const status = k.variable('status', aimFlags());
      k.set(depth, 0);
      k.comment(
        `Sizes are compared by their bits, which also catches NaN. The largest accepted are ${shown(bounds.measurement, 3)}.`,
      );
      k.when(
        limits.screen(measured, status),
        () => {
          k.comment(
            `The measurement is not finite, or is absurd: give the ${Array.isArray(fallback) ? 'safe' : fallback} input, and leave the plan alone.`,
          );
          const du = k.array('du', m);
          clear(k, du);
          if (handover) k.raise(status, handover.blend(du));
          if (fallback !== 'steady') {
            const wanted = fallback === 'last' ? entriesOf(lastInput!) : fallback;
            k.setAll(
              entriesOf(du),
              wanted.map((value, j) => sub(value, setpoint.steadyInput[j])),
            );
          }
          k.raise(status, flags(limit(du, u), flag('REJECTED'), flag('NOT_COVERED')));
          lost.hold(status);
        },
        () => {
          if (observer) k.run(observer.correct(measured));
          if (setpoint.bias) {
            k.run(retarget(setpoint.reference!));
            const broken = binary(status, '&', flag('LIMIT'));
            k.set(status, flags(broken, aimFlags()));
          }
          const given = observer?.estimate ?? past?.complete(measured) ?? measured;
          limits.checkStates(measured, given, status);
          const ahead = transit?.predict(given);
          const z = errorOf(given, ahead);
          lost.check(ahead ? stateOf(ahead) : given, status);
          method.control(z, u, status);
          limits.checkStates(measured, given, status, u);
        },
      );
      limits.checkInputs(u, status);
      rates.carry(u);
      if (observer) k.run(observer.predict(acting ?? u));
      past?.send(acting ?? u);
      transit?.send(u);
      if (lastInput) k.setAll(entriesOf(lastInput), entriesOf(u));
      preview?.advance();
      if (raised) k.raise(status, raised);
      if (options.uncertified) k.raise(status, flag('NOT_COVERED'));
      k.return(status);
    },
  );

  if (lastInput) {
    k.routine(
      {
        name: 'start',
        exported: true,
        returns: 'status',
        purpose:
          'Takes over from the input u that is in force, without a bump. Call it just before the first step, or when returning from manual control.',
        parameters: [{ name: 'u', length: m, macro: 'NU' }],
      },
      (u) => {
        rejectIf(k, absurd(k, entriesOf(u), bounds.input));
        k.setAll(entriesOf(lastInput), entriesOf(u));
        assumeHeld();
        dropRemainders();
        lost.restart();
        observer?.restart();
        integrals?.restart();
        handover?.begin(u);
        method.init();
        k.return(flag('OK'));
      },
    );
  }
  if (observer) {
    k.routine(
      {
        name: 'set_applied',
        use: 'rare',
        exported: true,
        returns: 'status',
        purpose:
          'Says which input was really applied in place of the one that the last step returned. The observer and the rate limits go on from it.',
        parameters: [{ name: 'u', length: m, macro: 'NU' }],
      },
      (u) => {
        rejectIf(k, absurd(k, entriesOf(u), bounds.input));
        transit?.amend(u);
        if (!acting)
          observer.amend(
            k.constants(
              'extra',
              entriesOf(u).map((value, j) => sub(value, at(lastInput!, j))),
            ),
          );
        k.when(
          anyOf(entriesOf(u).map((value, j) => binary(value, '!=', at(lastInput!, j)))),
          dropRemainders,
        );
        k.setAll(entriesOf(lastInput!), entriesOf(u));
        k.return(flag('OK'));
      },
    );
    k.routine(
      {
        name: 'get_estimate',
        use: 'rare',
        exported: true,
        returns: 'status',
        purpose:
          'Writes the state that the observer expects at the next step. It is REJECTED, and x means nothing, until a measurement has set it.',
        parameters: [{ name: 'x', length: plant.A.length, macro: 'NX', writable: true }],
      },
      (x) => {
        k.setAll(entriesOf(x), entriesOf(observer.estimate));
        rejectIf(k, [equals(observer.started, 0)]);
        k.return(flag('OK'));
      },
    );
  }
  k.routine(
    {
      name: 'depth',
      exported: true,
      query: true,
      returns: 'int',
      purpose: `How many steps ahead the last plan is known to keep every limit on the model, from 0 to ${problem.steps}.`,
    },
    () => k.return(depth),
  );
  return k.finish();
}
