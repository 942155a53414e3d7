import { describe, expect, test } from 'vitest';
import { exactMpc, Status, verify } from '../../src/index.js';
import * as M from '../../src/math/matrix.js';
import { DenseActiveSet } from '../../src/methods/active-set/dense.js';
import { couplingSource } from '../../src/methods/active-set/plan.js';
import { runLoop } from '../../src/simulate/closed-loop.js';
import { qualityOf } from '../../src/simulate/quality.js';
import { ReferenceController } from '../../src/simulate/reference/frame.js';
import { trace } from '../support/loops.js';
import { randomPlant, variant } from '../support/plants.js';
import { quick, resettled, withBudget } from './support.js';

const TIGHT = { precision: 'float64', controller: { tolerance: 1e-9, softness: 1e-12 } };
const WAYS = ['cold', 'warm', 'shifted'].flatMap((start) =>
  ['none', 'arc', 'held arc', 'stage'].map((batch) => ({ start, batch })),
);

/** The largest gap to another controller's input over a run, as a share of each input's size. */
function gapTo(other, result, samples, wanted = () => true) {
  const { problem } = result;
  const own = quick(result);
  let [gap, compared] = [0, 0];
  runLoop(problem, { ...problem.scenario, samples }, own, ({ x, u, status }) => {
    const theirs = other.call('step', x);
    if (!wanted(theirs, status, own.call('depth').status)) return;
    compared++;
    u.forEach(
      (value, j) =>
        (gap = Math.max(gap, Math.abs(value - theirs.output[j]) / problem.limits[j].size)),
    );
  });
  expect(compared).toBeGreaterThan(0);
  return gap;
}

describe('on random plants, however it starts and adds', () => {
  const sources = new Set();
  test.each([1, 2, 3, 5, 7, 8, 10, 12, 19])('plant %i', (seed) => {
    const base = withBudget(randomPlant(seed), 'exact', TIGHT);
    sources.add(couplingSource(base.plan.model));
    const { problem } = base;
    for (const way of WAYS.filter((_, i) => i % 2 === seed % 2)) {
      const ample = resettled(base, { ...way, work: 1e7, capacity: 60 });
      const feasible = ({ status }) => !(status & Status.NOT_COVERED);
      expect(gapTo(exactMpc(problem), ample, 25, feasible), 'exact MPC').toBeLessThan(1e-5);

      const short = resettled(base, {
        ...way,
        work: Math.round(base.plan.settings.work / 5),
        softness: 1e-6,
        tolerance: 1e-3,
      });
      const dense = new ReferenceController(problem, new DenseActiveSet(problem, short.plan));
      const alike = (theirs, status, depth) => {
        expect([status, depth]).toEqual([theirs.status, dense.call('depth').status]);
        return true;
      };
      expect(gapTo(dense, short, 25, alike), 'the dense reference, cut short').toBeLessThan(1e-6);
    }
  });

  test('those plants use every source of couplings', () => {
    expect([...sources].sort()).toEqual(['passes', 'product', 'rows', 'table']);
  });
});

const cart = (changes) => variant('double-integrator', changes);
const speed = (max, factor = 1) => ({
  state: [[0, factor]],
  min: [-max * factor],
  max: [max * factor],
});

describe.each(['exact', undefined])('degenerate cases, with the budget %s', (budget) => {
  test.each([
    [
      'repeated rows',
      cart({ limits: { linear: [speed(4), speed(4), speed(4, 3)], adjustable: true } }),
    ],
    [
      'dependent rows',
      cart({ limits: { linear: [{ state: [[0, 1]], input: [[0.1]], min: [-4], max: [4] }] } }),
    ],
    [
      'min equal to max',
      cart({
        plant: {
          B: [
            [0, 0],
            [1, 0.5],
          ],
        },
        signals: undefined,
        weights: { input: [0.025, 0.05] },
        limits: { input: { min: [-10, 0], max: [10, 0] } },
      }),
    ],
    ['a setpoint on a limit', cart({ limits: { state: { min: [null, -4], max: [5, 4] } } })],
    ['a horizon of 1', cart({ horizon: { steps: 1 } })],
    ['a horizon of 1,000', cart({ horizon: { steps: 1000 }, scenario: { duration: 4 } })],
    [
      'a norm',
      cart({
        limits: {
          norm: [
            {
              state: [
                [0, 1],
                [0, 0],
              ],
              input: [[0], [0.3]],
              max: 4,
            },
          ],
        },
      }),
    ],
    ['gains that vary by stage', cart({ weights: { terminal: [30, 30] } })],
  ])('%s', (_, config) => {
    const result = withBudget(config, budget);
    expect(result.certificate.certified).toBe(true);
    const own = trace(result);
    const { costRatio, violation } = qualityOf(own, trace(result, {}, exactMpc(result.problem)));
    expect(costRatio).toBeCloseTo(1, 2);
    expect(violation).toBeLessThan(0.01);
    expect([own.flagged.LIMIT, own.flagged.NOT_COVERED, own.flagged.SHORTENED]).toEqual([0, 0, 0]);
  });

  test('conflicting limits give way, are flagged, and leave the input within its own', () => {
    const config = cart({
      limits: { state: { min: [null, -4], max: [5.2, 4] } },
      scenario: { initialState: [5, 4] },
    });
    const result = withBudget(config, budget);
    const own = trace(result);
    // Full braking from 4 m/s at 10 m/s² takes 0.8 m.
    expect(Math.max(...own.samples.map(({ x }) => x[0]))).toBeCloseTo(5.8, 2);
    expect(own.samples[0].status & Status.LIMIT).toBeTruthy();
    expect(M.largest(own.samples.flatMap(({ u }) => u))).toBeLessThanOrEqual(10);
    expect([own.last.status, own.settlingTime > 0]).toEqual([Status.OK, true]);
    expect(result.warnings).toEqual([expect.stringMatching(/even exact MPC breaks.*at sample 0/)]);
  });
});

test('a horizon of 1,000 is verified on the host', async () => {
  const result = withBudget(cart({ horizon: { steps: 1000 }, scenario: { duration: 2 } }), 'exact');
  expect((await verify(result, { target: 'host' })).checks.filter(({ passed }) => !passed)).toEqual(
    [],
  );
});
