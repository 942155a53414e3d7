import { describe, expect, test } from 'vitest';
import {
  compareWithExact,
  design,
  exactMpc,
  exampleNames,
  generate,
  loadConfig,
  Status,
  verify,
} from '../../src/index.js';
import * as M from '../../src/math/matrix.js';
import { seeded } from '../../src/math/random.js';
import { example } from '../support/cli.js';
import { controllerOf, expected, trace } from '../support/loops.js';
import { alone } from '../support/plants.js';

const failures = async (result, target = 'host') =>
  (await verify(result, { target })).checks.filter(({ passed }) => !passed);

test.each(exampleNames().filter((name) => !(name in expected.exactMpcCost)))(
  'the example %s is certified and verifies on the Cortex-M4',
  async (name) => {
    const result = design(loadConfig(example(name)));
    expect(result.certificate.certified).toBe(true);
    expect(await failures(result, 'cortex-m4')).toEqual([]);
  },
);

test('a feature that is not used leaves nothing in the C', () => {
  const { api } = generate(alone('cartpole'), { target: 'host' });
  expect(api.functions.map(({ name }) => name)).toEqual(['init', 'set_reference', 'step', 'depth']);
  expect(api.fields.map(({ name }) => name)).toEqual([
    'steady_state_0',
    'target_flags',
    'depth',
    'reserve',
    'low',
    'expected',
    'mark',
    'overruled',
    'patience',
    'moved',
    'look_in',
    'lost',
    'back_at',
    'strikes',
    'spaced_strikes',
    'strike_wait',
    'error_size',
    'error_record',
    'error_excused',
    'speed_size_0',
    'speed_peak_0',
    'speed_record_0',
    'aim_before_0',
  ]);
});

test('the servo reaches its angle with the shaft torque within 1% of its limit, which it would pass without', () => {
  const torque = ({ samples }) =>
    Math.max(...samples.map(({ x }) => Math.abs(1280.19900634 * x[0] - 64.0099503169 * x[2])));
  const run = trace(design(loadConfig(example('servo-torque'))));
  expect(run.last.x[0]).toBeCloseTo(Math.PI, 2);
  expect(torque(run)).toBeLessThan(1.01 * 78.54);
  expect(torque(trace(alone('servo')))).toBeGreaterThan(1.2 * 78.54);
});

test('a limit on states and inputs together holds, and binds', () => {
  const { samples } = trace(design(loadConfig(example('double-integrator-rate'))));
  expect(Math.max(...samples.map(({ x, u }) => x[1] + 0.5 * u[0]))).toBeCloseTo(5.5, 1);
});

test('a norm that the clamp could break is not promised', async () => {
  for (const limits of [
    {
      norm: [
        {
          input: [
            [1, 0.9],
            [0, 0.5],
          ],
          max: 73.9,
        },
      ],
    },
    { input: { min: [null, 5] } },
  ]) {
    const result = alone('pmsm-circle', { limits });
    expect(result.certificate.guaranteed.join()).not.toContain('limits.norm');
    expect(result.certificate.notGuaranteed.join()).toContain('The clamp cannot enforce it');
    expect(await failures(result)).toEqual([]);
  }
  expect(alone('pmsm-circle').certificate.guaranteed.join()).toContain(
    'always within limits.norm[0]',
  );
});

test('a limit that the others imply is dropped', () => {
  const rows = (max) =>
    alone('double-integrator', { limits: { linear: [{ state: [[0, 2]], max }] } }).plan.model.rows
      .length;
  expect([rows(8), rows(7)]).toEqual([2, 3]);
});

describe('input rates', () => {
  test.each([
    ['alone', {}],
    ['inside a circle', { norm: [{ input: 1, max: 50 }] }],
  ])('whatever is measured, the returned input keeps its rate limit, %s', async (_, limits) => {
    const result = alone('pmsm-current', {
      limits: { inputRate: { min: [-3e4, -1e4], max: [1e4, 7e4] }, ...limits },
    });
    const [controller, random] = [controllerOf(result), seeded(5)];
    let [last, fastest] = [[0, 0], 0];
    for (let k = 0; k < 20_000; k++) {
      const size = 10 ** random.uniform(-2, 3);
      const { output: u } = controller.call('step', [
        k % 97 ? size * random.normal() : NaN,
        size * (random.normal() + Math.sign(Math.sin(k / 100))),
      ]);
      const [d, q] = M.times(M.minus(u, last), 1e4);
      if (
        d < -3e4 ||
        d > 1e4 ||
        q < -1e4 ||
        q > 7e4 ||
        Math.abs(u[0]) > 30 ||
        Math.abs(u[1]) > 60 ||
        (limits.norm && M.norm(u) > 50)
      )
        expect.fail(`${last} to ${u}`);
      [last, fastest] = [u, Math.max(fastest, q)];
    }
    expect(fastest).toBeGreaterThan(0.9999 * 7e4);
    expect(await failures(result)).toEqual([]);
  });

  test('a rate weight alone is enough, and smooths the input', () => {
    const roughness = (result) =>
      trace(result).samples.reduce((sum, { change }) => sum + change[0] ** 2, 0);
    const smooth = alone('double-integrator', { weights: { input: null, inputRate: 20 } });
    expect(smooth.certificate.certified).toBe(true);
    expect(compareWithExact(smooth, controllerOf(smooth)).costRatio).toBeLessThan(1.01);
    expect(roughness(smooth)).toBeLessThan(0.2 * roughness(alone('double-integrator')));
  });

  test('pdg says that it cannot take them', () => {
    expect(() => alone('double-integrator-rate', { controller: { method: 'pdg' } })).toThrow(
      /weights\.inputRate: is not available with the pdg method/,
    );
  });
});

describe('limits that change at run time', () => {
  const result = alone('double-integrator', {
    limits: { adjustable: true },
    scenario: { events: [{ time: 0.3, limits: { min: [-3, -2], max: [3, 2] } }] },
  });

  test('are kept from the next sample on', () => {
    const { samples, last } = trace(result);
    expect(Math.max(...samples.slice(0, 3).map(({ u }) => u[0]))).toBe(10);
    expect(Math.max(...samples.slice(3).map(({ u }) => Math.abs(u[0])))).toBe(3);
    expect(Math.max(...samples.slice(8).map(({ x }) => x[1]))).toBeCloseTo(2, 2);
    expect(last.x[0]).toBeCloseTo(5, 3);
  });

  test('are rejected whole if one is crossed or not finite, and flagged if they exclude the setpoint', () => {
    const controller = controllerOf(result);
    const before = controller.state();
    expect(controller.call('set_limits', [-1, 3], [1, 2]).status).toBe(Status.REJECTED);
    expect(controller.call('set_limits', [-1, -2], [1, NaN]).status).toBe(Status.REJECTED);
    expect(controller.state()).toEqual(before);
    expect(controller.call('set_limits', [1, -2], [2, 2]).status).toBe(
      Status.UNREACHABLE | Status.NOT_COVERED,
    );
  });
});

describe.each([
  ['sweep', {}],
  ['pdg', { sampleTime: 2e-6, horizon: { steps: 3, stepTime: 1e-4 } }],
])('with %s', (method, timing) => {
  test("the motor's voltage stays inside its 73.9 V circle, and uses all of it", async () => {
    const result = alone('pmsm-circle', { ...timing, controller: { method } });
    const { samples, last } = trace(result);
    const peak = Math.max(...samples.map(({ u }) => M.norm(u)));
    expect(result.certificate.certified).toBe(true);
    expect(peak).toBeLessThanOrEqual(73.9);
    expect(peak).toBeGreaterThan(73.89);
    expect(M.norm(M.minus(last.x, [0, 10]))).toBeLessThan(0.01);
    expect(await failures(result)).toEqual([]);
  });

  test('a circle on the states is kept by the plan alone', async () => {
    const limits = { input: null, norm: [{ state: 1, max: 3.3 }] };
    const changes = {
      ...timing,
      limits,
      weights: { state: [0.01, 1], input: [1, 0.004] },
      scenario: { initialState: [-3.2, 0] },
      controller: { method },
    };
    const peak = (run) => Math.max(...run.samples.map(({ x }) => M.norm(x)));
    const result = alone('pmsm-current', changes);
    const free = peak(trace(alone('pmsm-current', { ...changes, limits: { input: null } })));
    expect(free).toBeGreaterThan(3.4);
    expect(peak(trace(result))).toBeLessThan(method === 'sweep' ? 3.333 : free - 0.01);
    expect(await failures(result)).toEqual([]);
  });

  test('an equality between inputs holds, and the mean reaches its setpoint', async () => {
    const result = alone('twin-heater', { controller: { method }, scenario: { duration: 25 } });
    const { samples, last } = trace(result);
    expect(result.certificate.certified).toBe(true);
    expect(Math.max(...samples.map(({ u }) => Math.abs(u[0] - u[1])))).toBeLessThan(0.1);
    expect((last.x[0] + last.x[1]) / 2).toBeCloseTo(80, 1);
    expect(await failures(result)).toEqual([]);
  });
});

test('a pseudo-Huber cost goes to pdg, which stays near exact MPC on it', () => {
  const result = design(loadConfig(example('dc-motor-huber')));
  expect(result.method).toBe('pdg');
  expect(compareWithExact(result, controllerOf(result)).costRatio).toBeLessThan(1.02);
  expect(() => alone('dc-motor-huber', { controller: { method: 'sweep' } })).toThrow(
    /weights\.huber: needs the pdg method/,
  );
});

test('exact MPC with a pseudo-Huber cost finds the minimum that a search over one step finds', () => {
  const { problem } = alone('dc-motor-huber', {
    horizon: { steps: 1 },
    limits: { input: null },
    controller: { zeta: 1, alpha: 1, beta: 0 },
    scenario: { duration: 0.01 },
  });
  const { A, B } = problem.regulator.prediction;
  const cost = (du) => {
    const x = M.plus(M.apply(A, M.times(problem.steady.state, -1)), M.apply(B, [du]));
    return M.dot(x, x) + 0.5 * du ** 2 + 2 * 0.5 * 25 * (Math.hypot(1, x[0] / 5) - 1);
  };
  const best = exactMpc(problem).call('step', [0, 0]).output[0] - problem.steady.input[0];
  expect(cost(best)).toBeLessThan(Math.min(cost(best - 1e-3), cost(best + 1e-3)));
});
