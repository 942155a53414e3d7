import { describe, expect, test } from 'vitest';
import { design, exactMpc, loadConfig, parseConfig, Status, verify } from '../../src/index.js';
import { packagePath } from '../../src/io/files.js';
import * as M from '../../src/math/matrix.js';
import { warnedOf } from '../../src/methods/active-set/blur.js';
import { controllerOf, trace } from '../support/loops.js';
import { randomPlant } from '../support/plants.js';
import { quick, resettled, withBudget } from './support.js';

const published = (name) => {
  const config = loadConfig(packagePath(`benchmarks/envelope/${name}.json`));
  return { ...config, scenario: { ...config.scenario, starts: undefined } };
};
const failures = async (result) =>
  (await verify(result, { target: 'host' })).checks.filter(({ passed }) => !passed);

describe('a ball that starts far beyond the end of its plate', () => {
  const config = published('abb-ball-on-plate');
  const result = withBudget(config, 2e6);
  const far = { initialState: [-1.5, 0], samples: 150 };

  test('is tilted back as under exact MPC', () => {
    const [own, exact] = [quick(result), exactMpc(result.problem)].map(
      (controller) => trace(result, far, controller).samples,
    );
    const gaps = own.map(({ u }, i) => u[0] - exact[i].u[0]);
    expect(M.largest(gaps) / 0.0524).toBeLessThan(0.15);
    expect(own.at(-1).x[0] - far.initialState[0]).toBeGreaterThan(
      0.97 * (exact.at(-1).x[0] - far.initialState[0]),
    );
    expect(own.every(({ status }) => status & Status.LIMIT)).toBe(true);
  });

  test('gets firm limits again once it is back', () => {
    const controller = controllerOf(result);
    const ease = [];
    const call = (name, ...inputs) => {
      const answer = controller.call(name, ...inputs);
      ease.push(controller.member('ease')[0]);
      return answer;
    };
    const { last } = trace(result, { initialState: [-0.25, 0], samples: 600 }, { call });
    expect(Math.max(...ease)).toBeGreaterThan(1);
    expect([ease.at(-1), last.status]).toEqual([1, Status.OK]);
  });

  test('is followed by the dense reference', async () => {
    const scenario = { ...config.scenario, initialState: [-0.3, 0], duration: 1 };
    const eased = withBudget({ ...config, scenario }, 2e6);
    expect(await failures(resettled(eased, { softness: 2e-6 }))).toEqual([]);
  });
});

describe('a factor that is kept from sample to sample', () => {
  const result = withBudget(published('abb-ball-on-plate'), 2e6);
  const warm = { start: 'warm', batch: 'stage', softness: 2e-6, tolerance: 1e-3 };

  test('drifts until verify fails, unless it is polished', async () => {
    expect(await failures(resettled(result, { ...warm, polish: false }))).not.toEqual([]);
    expect(await failures(resettled(result, { ...warm, polish: true }))).toEqual([]);
  });

  test('is not what tuning leaves', async () => {
    expect(await failures(result)).toEqual([]);
  });
});

test('rounding that nothing mends is told, with its size, from where verify would fail', () => {
  const told = (gap) => warnedOf({ score: 10, gap }, {}).warnings;
  expect(told(0.034)).toEqual([expect.stringMatching(/^precision: .* up to 3.4% of its size/)]);
  expect(told(9e-4)).toBeUndefined();
});

test('arcs that lead nowhere leave work for the first stage', () => {
  const tuned = design(parseConfig(randomPlant(92)));
  const result = resettled(tuned, { start: 'cold', batch: 'arc', work: 45_000, capacity: 29 });
  const initialState = M.times(tuned.problem.scenario.initialState, 3);
  const { violations, last } = trace(result, { initialState }, quick(result));
  expect(Math.max(...violations)).toBeLessThan(0.01);
  expect(M.norm(last.x)).toBeLessThan(0.01 * M.norm(initialState));
});
