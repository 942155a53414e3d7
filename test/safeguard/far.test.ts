import { describe, expect, test } from 'vitest';
import { survey } from '../../scripts/far-moves/survey.js';
import { packagePath } from '../../src/io/files.js';
import { design, loadConfig, parseConfig } from '../../src/index.js';
import { randomPlant, variant } from '../support/plants.js';

const PLANTS = [
  ...[
    'double-integrator',
    'double-integrator-rate',
    'buck-converter',
    'servo-torque',
    'oscillating-masses',
  ].map((name) => variant(name)),
  ...[3, 4, 7, 9, 12, 15].map((seed) => randomPlant(seed)),
];

describe.each([
  [{}, 2, ['fine']],
  [{ budget: 'least', method: 'active-set' }, 1, ['fine', 'flagged break']],
  [{ method: 'sweep' }, 1, ['fine', 'flagged break']],
])('with %o', (controller, spread, allowed) => {
  test(`every move that exact MPC and the clamped LQR bring home ends: ${allowed.join(' or ')}`, () => {
    const moves = PLANTS.flatMap((config) => {
      const result = design(
        parseConfig({ ...config, controller, scenario: { ...config.scenario, spread } }),
      );
      return survey(result, [3, 30, 1000], 4000).map((move) => ({ plant: config.name, ...move }));
    });
    expect(moves.length).toBeGreaterThan(30);
    expect(moves.filter(({ result }) => !allowed.includes(result))).toEqual([]);
  });
});

const STALLING = loadConfig(packagePath('test/data/faults/lmpc-nonlinear-demo.json'));
const [SWEEP, LEAST] = [{ method: 'sweep' }, { budget: 'least', method: 'active-set' }];

test.each([
  ['the clamped LQR stalls from where it takes over', STALLING, SWEEP, 100],
  ['sweeps wind up on a setpoint at a limit', randomPlant(20), SWEEP, 3],
  ['sweeps break a limit further and further', randomPlant(4), SWEEP, 10],
  ['sweeps come to rest beyond a limit', randomPlant(66), SWEEP, 5],
  ['sweeps fail each time that they take over again', randomPlant(30), SWEEP, 10],
  ['a shallow plan comes to rest beyond a limit', randomPlant(27), LEAST, 100],
  ['limits conflict on an unstable plant', randomPlant(80), {}, 30],
  ['limits conflict on a stable plant', randomPlant(27), {}, 1000],
])('it gets home where %s', (_, config, controller, factor) => {
  const moves = survey(design(parseConfig({ ...config, controller })), [factor], 4000);
  expect(moves.length).toBeGreaterThan(0);
  expect(moves.filter(({ result }) => ['not home', 'silent break'].includes(result))).toEqual([]);
});
