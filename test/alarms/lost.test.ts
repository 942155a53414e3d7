import { describe, expect, test } from 'vitest';
import { alarmsIn, stressesOf } from '../../scripts/false-alarms/runs.js';
import { Status } from '../../src/controller/api.js';
import * as M from '../../src/math/matrix.js';
import { problemOf } from '../../src/model/problem.js';
import { clippedLqr } from '../../src/simulate/baselines.js';
import { randomPlant } from '../support/plants.js';
import { both, fault, first, quick, raises, run } from './support.js';

const PENDULUM = fault('weak-pendulum');
const isLost = ({ status }) => (status & Status.LOST) !== 0;
const plantOf = (A, B, limits, more = {}) =>
  quick({
    name: 'plant',
    plant: { time: 'discrete', A, B },
    sampleTime: 0.1,
    horizon: { steps: 4 },
    weights: { state: 1, input: 1 },
    limits,
    scenario: { initialState: A.map(() => 0.1), duration: 1 },
    ...more,
  });
const UNIT = { input: { min: -1, max: 1 } };

/** Lost a little beyond this state, and not a little short of it. */
const expectEdge = (subject, x, prepare?, beyond = 1.05) =>
  expect(
    [0.99, beyond].map((share) => raises(subject, 'LOST', M.times(x, share), prepare)),
  ).toEqual([false, true]);

describe('beyond what any input can save', () => {
  const pendulum = quick(PENDULUM);

  test.each([20, 24])('a pendulum of gravity %i is LOST from 0.3 rad, at every sample', (g) => {
    const { plant } = quick({
      ...PENDULUM,
      plant: {
        ...PENDULUM.plant,
        A: [
          [0, 1],
          [g, 0],
        ],
      },
    }).problem;
    for (const controller of both(pendulum)) {
      const samples = run(pendulum, { initialState: [0.3, 0], plant, samples: 600 }, controller);
      expect(samples.every(isLost)).toBe(true);
      expect(samples.at(-1).status & Status.REJECTED).toBeTruthy();
    }
  });

  test('the edge is where the torque just holds it, wherever the setpoint is', () => {
    expectEdge(pendulum, [0.25, 0]);
    expectEdge(pendulum, [0, -0.25 * Math.sqrt(20)]);
    expectEdge(pendulum, [-0.25, 0], (c) => c.call('set_reference', [0.2, 0]));
  });

  test('it stays up until the plant is back or init is called', () => {
    for (const controller of both(pendulum)) {
      const at = (angle) => isLost(controller.call('step', [angle, 0]));
      expect([0, 0.3, 0.24, NaN, 0.2, 0.01, 0.2, 0.3].map(at).map(Number)).toEqual([
        0, 1, 1, 1, 1, 0, 0, 1,
      ]);
      controller.call('init');
      expect(at(0.2)).toBe(false);
    }
  });

  test('a brief step past the edge is forgiven, and a stay is not', () => {
    for (const controller of both(pendulum)) {
      const angles = [0, 0.27, 0.27, 0, ...M.filled(20, 0.27)];
      const lost = angles.map((angle) => isLost(controller.call('step', [angle, 0])));
      expect([lost.slice(0, 6).includes(true), lost.at(-1)]).toEqual([false, true]);
    }
  });

  test('one-sided and adjustable limits, a disturbance and a delay move the edge', () => {
    const oneSided = plantOf([[1.1]], [[1]], { input: { min: -1 } });
    expectEdge(oneSided, [10]);
    expect(raises(oneSided, 'LOST', [-1000])).toBe(false);

    const adjustable = plantOf([[1.1]], [[1]], { ...UNIT, adjustable: true });
    expectEdge(adjustable, [2], (c) => c.call('set_limits', [-0.2], [0.3]));
    expectEdge(adjustable, [-3], (c) => c.call('set_limits', [-0.2], [0.3]));

    const pushed = plantOf([[1.1]], [[1]], UNIT, {
      plant: { time: 'discrete', A: [[1.1]], B: [[1]], E: [[2]] },
    });
    expectEdge(pushed, [6], (c) => c.call('set_disturbance', [0.2]));
    expectEdge(pushed, [-14], (c) => c.call('set_disturbance', [0.2]));

    const late = quick(plantOf([[1.1]], [[1]], UNIT).config, { delay: true });
    expectEdge(late, [9 / 1.1], (c) => c.call('start', [1]));
  });

  test('a norm, and a mode that alternates', () => {
    expectEdge(plantOf([[1.1]], [[3, 4]], { norm: [{ input: 1, max: 1 }] }), [50]);
    expectEdge(plantOf([[-1.5]], [[1]], UNIT), [2]);
  });

  // Run backwards in time, full input leads to the states that full input just brings home.
  test.each([
    [
      'complex',
      [
        [1.02, 0.2],
        [-0.2, 1.02],
      ],
      [[0], [1]],
      1.06,
    ],
    [
      'chained',
      [
        [1.05, 0.1],
        [0, 1.05],
      ],
      [[0], [1]],
      1.12,
    ],
    [
      'twin',
      [
        [1.05, 0],
        [0, 1.05],
      ],
      [
        [1, 0.5],
        [0, 2],
      ],
      1.05,
    ],
  ])('%s modes', (_, A, B, beyond) => {
    const subject = plantOf(A, B, UNIT);
    const back = M.inverse(A);
    for (const angle of M.range(7)) {
      let [x, push] = [[0, 0], B];
      for (let k = 0; k < 600; k++) {
        push = M.multiply(back, push);
        const u = M.applyTransposed(push, [Math.cos(angle), Math.sin(angle)]).map(Math.sign);
        x = M.plus(x, M.apply(push, u));
      }
      expectEdge(subject, x, undefined, beyond);
    }
  });

  test('an estimate is given time', () => {
    const subject = quick({ ...PENDULUM, observer: { C: [[1, 0]] } });
    for (const controller of both(subject)) {
      const falling = run(subject, { initialState: [0.3, 0] }, controller);
      expect(falling[first(falling, 'LOST')].x[0]).toBeLessThan(3);
      const saved = run(subject, { initialState: [0.05, 0], samples: 1000 }, controller);
      expect([first(saved, 'LOST'), Math.abs(saved.at(-1).x[0]) < 1e-3]).toEqual([-1, true]);
    }
  });
});

describe('growth', () => {
  const chain = [
    [1, 0.1],
    [0, 1],
  ];
  const mass = plantOf(chain, [[0.005], [0.1]], UNIT, {
    scenario: { initialState: [2, 0], duration: 1 },
  });
  const lag = plantOf([[0.95]], [[0.1]], UNIT, { scenario: { initialState: [2], duration: 1 } });
  const observed = (A, B, initialState) =>
    plantOf(A, B, UNIT, {
      plant: { time: 'discrete', A, B, C: [M.identity(A.length)[0]] },
      observer: {},
      scenario: { initialState, duration: 1 },
    });
  const seenLag = observed([[0.95]], [[0.1]], [2]);
  const springOf = (stiffness) => [
    [0.99, 0.1],
    [-stiffness, 0.97],
  ];
  const seenSpring = observed(springOf(0.1), [[0.005], [0.1]], [2, 0]);
  const wrong = ({ problem }, changes) => ({
    plant: { ...problem.plant, ...changes },
    samples: 2000,
  });

  test.each([
    ['a motor wired backwards', mass, wrong(mass, { B: [[-0.005], [-0.1]] })],
    ['a load that is too heavy', mass, { samples: 2000, events: [{ sample: 9, load: [0, 0.15] }] }],
    ['a plant that is not stable after all', lag, wrong(lag, { A: [[1.1]] })],
    ['the same, at a gallop', lag, wrong(lag, { A: [[1.8]] })],
    ['such a plant behind an observer', seenLag, wrong(seenLag, { A: [[1.1]] })],
    ['the same, galloping', seenLag, wrong(seenLag, { A: [[1.8]] })],
    [
      'a spring that pushes, behind an observer',
      seenSpring,
      wrong(seenSpring, { A: springOf(-0.1) }),
    ],
  ])('%s is LOST before its measurements are absurd, and stays so', (_, subject, scenario) => {
    const [found, wanted] = both(subject).map((controller) => {
      const samples = run(subject, scenario, controller);
      const at = first(samples, 'LOST');
      expect(samples[at].status & Status.REJECTED).toBe(0);
      expect(samples.slice(at).every(isLost)).toBe(true);
      return at;
    });
    expect(found).toBe(wanted);
  });

  test('a setpoint that keeps moving does not blind it', () => {
    const wave = { amplitude: [3, 0], period: 5 };
    const samples = run(mass, { ...wrong(mass, { B: [[-0.005], [-0.1]] }), wave });
    expect(Math.abs(samples[first(samples, 'LOST')].x[0])).toBeLessThan(1000);
  });

  test.each([
    ['braking from a great speed', { initialState: [0, 300] }],
    ['a move 1,000 times as long', { events: [{ sample: 50, reference: [2000, 0] }] }],
    [
      'ever longer moves',
      { events: M.range(8).map((i) => ({ sample: 20 * i, reference: [3 ** i, 0] })) },
    ],
    ['a load that it can just hold', { events: [{ sample: 50, load: [0, 0.095] }] }],
  ])('%s is no runaway', (_, scenario) => {
    for (const controller of [...both(mass), clippedLqr(mass.problem)])
      expect(first(run(mass, { ...scenario, samples: 5000 }, controller), 'LOST')).toBe(-1);
  });

  test('nor is a load that a stable plant cannot hold, behind an observer', () => {
    const scenario = { samples: 2000, events: [{ sample: 9, load: [3] }] };
    for (const controller of both(seenLag))
      expect(first(run(seenLag, scenario, controller), 'LOST')).toBe(-1);
  });

  test('a setpoint far out of reach excuses only the move that is made', () => {
    const events = [{ sample: 1, reference: [1e5] }];
    for (const controller of both(lag)) {
      const samples = run(lag, { ...wrong(lag, { A: [[1.05]] }), events }, controller);
      expect(Math.abs(samples[first(samples, 'LOST')].x[0])).toBeLessThan(1e4);
    }
  });

  test('one wild reading raises nothing, nor does a gap some time after it', () => {
    const wild = [0.5 * mass.problem.bounds.measurement[0], 0];
    const readings = [wild, ...M.range(12).map(() => [0, 0]), [NaN, NaN], [NaN, NaN]];
    for (const controller of both(mass))
      expect(readings.some((x) => isLost(controller.call('step', x)))).toBe(false);
  });

  test('nor is the swing of an integrator behind a lightly damped mode', () => {
    const A = [
      [1, 0.01, 0],
      [-0.0025, 0.995, 0],
      [-1, 0, 1],
    ];
    const { problem } = plantOf(A, [[0], [0.05], [0]], UNIT);
    const controller = clippedLqr(problem);
    const samples = run({ problem }, { initialState: [300, 0, 0], samples: 3000 }, controller);
    expect(M.largest(samples.map(({ x }) => x[2]))).toBeGreaterThan(1e4);
    expect(first(samples, 'LOST')).toBe(-1);
  });

  test('a braked plant that coasts out of the range of its measurements is LOST as it leaves', () => {
    const { bounds, sampleTime } = mass.problem;
    const initialState = [0, bounds.measurement[0] / (200 * sampleTime)];
    for (const controller of both(mass)) {
      const samples = run(mass, { initialState, samples: 400 }, controller);
      const left = first(samples, 'REJECTED');
      expect(left).toBeGreaterThan(100);
      expect(first(samples, 'LOST')).toBe(left);
      expect(samples.slice(left).every(isLost)).toBe(true);
    }
  });

  test('a cart whose motor is 5% weak is bounded, or flagged', () => {
    const subject = quick(fault('safeguard-refilled-by-model-error'));
    const B = M.scale(subject.problem.plant.B, 0.95);
    const samples = run(subject, { ...wrong(subject, { B }), samples: 4000 });
    const silent = samples.filter((sample) => !isLost(sample));
    expect(M.largest(silent.map(({ x }) => x[0]))).toBeLessThan(100);
  });
});

test.each([1, 2, 3, 5])(
  'noise, kicks, loads and model error raise no false alarm on plant %i',
  (seed) => {
    const problem = problemOf(randomPlant(seed));
    for (const [name, scenario] of Object.entries(stressesOf(problem)))
      expect(alarmsIn(problem, scenario), name).toMatchObject({
        falseLimit: false,
        falseLost: false,
        silent: false,
      });
  },
);
