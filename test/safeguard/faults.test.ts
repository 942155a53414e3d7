import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { design, exactMpc, parseConfig, Status } from '../../src/index.js';
import * as M from '../../src/math/matrix.js';
import { quick } from '../active-set/support.js';
import { controllerOf, trace } from '../support/loops.js';
import { variant } from '../support/plants.js';

const stored = (name, changes = {}) => {
  const config = JSON.parse(
    readFileSync(new URL(`../data/faults/${name}.json`, import.meta.url), 'utf8'),
  );
  return design(
    parseConfig({ ...config, ...changes, scenario: { ...config.scenario, ...changes.scenario } }),
  );
};
const run = (result, scenario) => trace(result, scenario, quick(result));
const peak = ({ samples }, i) => M.largest(samples.map(({ x, steady }) => x[i] - steady.state[i]));
const METHODS = [{}, { method: 'sweep' }];

describe('the starter, sent far from rest', () => {
  const sent = (controller, position) =>
    run(design(variant('double-integrator', { controller })), {
      initialState: [0, 0],
      events: [{ time: 0, sample: 0, reference: [position, 0] }],
      samples: 500 + 3 * Math.abs(position),
    });

  test.each([{}, { budget: 'least', method: 'active-set' }])(
    'arrives within its speed limit, with no alarm (%o)',
    (controller) => {
      for (const position of [70, 250, -7000]) {
        const { last, flagged, ...rest } = sent(controller, position);
        expect(last.x[0]).toBeCloseTo(position, 2);
        expect(peak(rest, 1)).toBeLessThanOrEqual(4.04);
        expect([flagged.LIMIT, flagged.LOST, flagged.NOT_COVERED, flagged.SHORTENED]).toEqual([
          0, 0, 0, 0,
        ]);
      }
    },
  );

  test('arrives with sweep too, and says when that breaks the limit', () => {
    for (const position of [70, 250, -600]) {
      const { last, flagged, ...rest } = sent({ method: 'sweep' }, position);
      expect(last.x[0]).toBeCloseTo(position, 2);
      expect(peak(rest, 0)).toBeLessThan(1.6 * Math.abs(position));
      expect(flagged.LIMIT > 0).toBe(peak(rest, 1) > 4.04);
    }
  });

  test('follows a ramp that is faster than its speed limit at that limit', () => {
    const events = M.range(2000).map((sample) => ({
      time: 0,
      sample,
      reference: [0.6 * sample, 0],
    }));
    const result = design(
      variant('double-integrator', { controller: { budget: 'least', method: 'active-set' } }),
    );
    const { last, flagged } = run(result, { initialState: [0, 0], events, samples: 2000 });
    expect([flagged.SHORTENED, flagged.LIMIT]).toEqual([0, 0]);
    expect(last.x[1]).toBeCloseTo(4, 1);
  });
});

describe('a torque that is too weak for its horizon', () => {
  test.each([{}, { budget: 'least' }, { budget: 'exact' }])(
    'stays as near as exact MPC does, with advice to lengthen it (%o)',
    (controller) => {
      const result = stored('weak-torque-diverges', { controller });
      expect(peak(run(result), 0)).toBeLessThan(2.5);
      expect(result.warnings.join()).toMatch(
        /even exact MPC breaks.*With horizon\.steps 80 it gets there/,
      );
    },
  );

  test('is more than sweep resolves, which is told and flagged', () => {
    const result = stored('weak-torque-diverges');
    expect(result.warnings.join()).toMatch(/more than sweep resolves; the method "active-set"/);
    expect(run(result).flagged.LIMIT).toBeGreaterThan(250);
  });
});

test('a plant that is beyond saving is flagged, and in float64 falls no faster than under exact MPC', () => {
  const result = stored('unstable-plant-diverges', {
    precision: 'float64',
    scenario: { spread: 1 },
  });
  const [own, exact] = [run(result), trace(result, {}, exactMpc(result.problem))];
  expect(own.cost / exact.cost).toBeLessThan(1.1);
  expect(own.flagged.LOST).toBeGreaterThan(50);
  expect(result.warnings.join()).toMatch(/even exact MPC diverges/);
});

describe.each(METHODS)('with %o', (controller) => {
  test('a tiny stage weight does not make a good plan look costly', () => {
    const { flagged, settlingTime } = run(
      stored('tiny-stage-weight', { controller, scenario: { spread: 1 } }),
    );
    expect([flagged.SHORTENED, flagged.NOT_COVERED]).toEqual([0, 0]);
    expect(settlingTime).toBeCloseTo(2.2, 1);
  });

  test('a grid-forming converter keeps its current limit', () => {
    const { flagged, violations } = run(
      stored('soft4pes-grid-forming', { controller, scenario: { spread: 1 } }),
    );
    expect(flagged.SHORTENED).toBe(0);
    expect(Math.max(...violations)).toBeLessThan(0.01);
  });

  test('model error cannot refill the reserve of a plan that diverges', () => {
    const result = stored('safeguard-refilled-by-model-error', { controller });
    const { plant } = result.problem;
    const own = run(result, { plant: { ...plant, B: M.scale(plant.B, 0.95) }, samples: 20_000 });
    expect(peak(own, 0)).toBeLessThan(2);
    expect(own.flagged.SHORTENED).toBeGreaterThan(0);
  });

  test('a load and noise that hold the plant on a limit do not wear the reserve down', () => {
    const result = design(
      variant('double-integrator', {
        controller,
        limits: { state: { min: [null, -4], max: [5.02, 4] } },
        scenario: { spread: 1 },
      }),
    );
    const events = [{ time: 0, sample: 0, load: [0, 0.5] }];
    const { flagged } = run(result, { events, noise: [1e-3, 1e-3], samples: 20_000 });
    expect([flagged.SHORTENED, flagged.NOT_COVERED, flagged.LOST]).toEqual([0, 0, 0]);
  });
});

test('after a forecast that does not come true, the guarantee starts afresh from the error that it left', () => {
  const result = design(
    variant('heater-cooler', { horizon: { moves: 3 }, scenario: { spread: 1 } }),
  );
  const controller = controllerOf(result);
  const { A, B, E } = result.problem.plant;
  let x = [35];
  const flagged = M.range(60).filter((sample) => {
    if (sample === 20) controller.call('set_disturbance_preview', M.filled(15, 30));
    const { status, output } = controller.call('step', x);
    x = M.apply(M.beside(A, B, E), [...x, ...output, 20]);
    return sample >= 20 && status & (Status.NOT_COVERED | Status.SHORTENED);
  });
  expect(flagged).toEqual([20]);
  expect(x[0]).toBeCloseTo(35, 2);
});
