import { expect, test } from 'vitest';
import { Status } from '../../src/controller/api.js';
import { design } from '../../src/index.js';
import * as M from '../../src/math/matrix.js';
import { controllerOf, trace } from '../support/loops.js';
import { randomPlant } from '../support/plants.js';
import { designed, failures, fault, near, runs } from './support.js';

const OFF = { duration: 15, events: [{ time: 1, limits: { min: [-5, 0], max: [5, 0] } }] };

test.each([
  ['heater-and-cooler-offset', {}, [4], [4, 0]],
  ['heater-and-cooler-refused', {}, [4], [4, 0]],
  ['fixed-input-refused', {}, [3], [1, 2]],
  ['disabled-input-offset', OFF, [3], [3, 0]],
  ['comfort-band-refused', { duration: 400_000 }, [21.5], [0.3]],
  ['terminal-weight-only', { duration: 10 }, [1, 0], [0]],
  ['zero-input-weight', {}, [0, 0, 0, 0], [0]],
])('%s settles where it should, with no flag', (name, scenario, x, u) => {
  for (const { last, flagged } of runs(designed(fault(name), scenario))) {
    expect([last.x, last.u]).toEqual([near(x), near(u)]);
    expect(flagged).toMatchObject({ NOT_COVERED: 0, UNREACHABLE: 0, SHORTENED: 0, LIMIT: 0 });
  }
});

test('a level with no weight is brought into its band, and the added weight is told', () => {
  const subject = designed(fault('tank-zone'));
  for (const { samples } of runs(subject))
    expect(samples.slice(2).filter(({ x }) => x[0] < 0.747 || x[0] > 1.253)).toEqual([]);
  expect(subject.warnings.join()).toMatch(/0.000001 of the other weights was added/);
});

test('an unstable plant rests short of what its input can hold', () => {
  const events = [{ time: 0, reference: [0.26, 0] }];
  const scenario = { duration: 6, initialState: [0, 0], events };
  for (const { last } of runs(designed(fault('weak-pendulum'), scenario))) {
    expect(last.x).toEqual(near([(0.95 * 5) / 20, 0]));
    expect(last.status).toBe(Status.UNREACHABLE | Status.NOT_COVERED);
  }
});

/** At rest x = Bu. */
const lags = (B, more) => ({
  plant: { time: 'continuous', A: B.map((_, i) => B.map((__, j) => -(i === j))), B },
  sampleTime: 0.2,
  horizon: { steps: 4 },
  weights: { state: 1, input: 1 },
  limits: { input: { min: -1, max: 1 } },
  controller: { method: 'sweep', sweeps: 4, passes: 2 },
  ...more,
});

/** A rejected measurement gives the steady input. */
function steadyInput(controller, r) {
  const { status } = controller.call('set_reference', r);
  const { output } = controller.call(
    'step',
    r.map(() => NaN),
  );
  return [output, (status & Status.UNREACHABLE) !== 0];
}

test('spare inputs take over one after the other', async () => {
  const subject = designed(lags([[1, 2, 4]], {}));
  const controller = controllerOf(subject);
  expect(steadyInput(controller, [2.1])).toEqual([near([0.1, 0.2, 0.4]), false]);
  expect(steadyInput(controller, [6])).toEqual([near([0.4, 0.8, 1]), false]);
  expect(steadyInput(controller, [-6.9])).toEqual([near([-0.9, -1, -1]), false]);
  expect(steadyInput(controller, [50])).toEqual([near([1, 1, 1]), true]);
  expect(await failures(subject)).toEqual([]);
});

test.each([
  [
    [
      [1, 0.5],
      [0.2, 1],
    ],
    [3, -0.5],
  ],
  [
    [
      [1, 0.5],
      [0.2, 1],
    ],
    [-40, 9],
  ],
  [
    [
      [1, 0.5, 0],
      [0.2, 1, 0.6],
      [-0.3, 0, 1],
    ],
    [4, 0.2, -1],
  ],
])('the steady state of %j for %j is the one that projected gradients find', (B, r) => {
  let u = r.map(() => 0);
  for (let turn = 0; turn < 2000; turn++) {
    const miss = B.map((row, i) => row.reduce((sum, v, j) => sum + v * u[j], -r[i]));
    const slope = (j) => B.reduce((sum, row, i) => sum + row[j] * miss[i], 0);
    u = u.map((v, j) => Math.max(-1, Math.min(1, v - 0.3 * slope(j))));
  }
  expect(steadyInput(controllerOf(designed(lags(B, {}))), r)).toEqual([near(u), true]);
});

test('a preferred input is kept until the other saturates', () => {
  const reference = { state: [0], input: [null, 0.25] };
  const controller = controllerOf(designed(lags([[1, 1]], { reference })));
  expect(steadyInput(controller, [1])).toEqual([near([0.75, 0.25]), false]);
  expect(steadyInput(controller, [1.5])).toEqual([near([1, 0.5]), false]);
});

test('a norm is kept, to within 1% of its radius', () => {
  const limits = { norm: [{ input: 1, max: 1 }] };
  const subject = designed(
    lags(
      [
        [1, 0],
        [0, 1],
      ],
      { limits },
    ),
  );
  const [{ last }] = runs(subject, { samples: 60, events: [{ sample: 0, reference: [3, 4] }] });
  expect(Math.hypot(...last.x)).toBeGreaterThan(0.99);
  expect(Math.hypot(...last.steady.input)).toBeLessThanOrEqual(1 + 1e-9);
});

test('a free position drifts with no flag, however far it is', () => {
  const subject = designed(fault('speed-setpoint-free-position'), { duration: 0.3 });
  const { last, flagged } = trace(subject, { initialState: [1e15, 0], samples: 1000 });
  expect([last.x[1] / 50_000, last.u[0]]).toEqual(near([1, 5], 4));
  expect(flagged).toMatchObject({ NOT_COVERED: 0, REJECTED: 0, UNREACHABLE: 0, LOST: 0 });
  expect(subject.certificate.guaranteed.join()).toMatch(/leaves out x1/);
});

test.each([9, 53, 80])(
  'three tied inputs come to the same rest in both precisions, however far the setpoint (plant %i)',
  (seed) => {
    const changes = { controller: { method: 'sweep', sweeps: 1 } };
    const [single, double] = ['float32', 'float64'].map((precision) => {
      const config = randomPlant(seed, { ...changes, precision });
      const subject = design({ ...config, scenario: { ...config.scenario, spread: 1 } });
      const { scenario, steady, scale } = subject.problem;
      const controller = controllerOf(subject);
      controller.call('set_reference', M.times(scenario.initialState, -1000));
      return steady.input.map((_, j) => controller.member(`steady_input_${j}`)[0] / scale.input[j]);
    });
    expect(M.largest(M.minus(single, double))).toBeLessThan(3e-3 * M.largest(double));
  },
);
