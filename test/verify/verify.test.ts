import { describe, expect, test } from 'vitest';
import { design, generate, junit, TARGETS, verify, writeFiles } from '../../src/index.js';
import { scratch } from '../support/cli.js';
import { alone, variant } from '../support/plants.js';

const designs = (precision) => ({
  pdg: design(variant('dc-motor', { precision, scenario: { duration: 0.03 } })),
  sweep: design(
    variant('ball-and-plate', {
      precision,
      controller: { sweeps: 4, passes: 3 },
      scenario: { spread: 1 },
    }),
  ),
});
const DESIGNS = { float32: designs('float32'), float64: designs('float64') };
const CASES = [
  ...TARGETS.map((target) => [target, 'float32']),
  ...['host', 'cortex-m0', 'cortex-m4', 'cortex-m7'].map((target) => [target, 'float64']),
];

test.each(CASES)(
  'both methods verify on %s in %s, and the cases reach the rare paths',
  async (target, precision) => {
    for (const result of Object.values(DESIGNS[precision])) {
      const { checks, flagged } = await verify(result, { target });
      expect(checks.map(({ name, passed, detail }) => (passed ? name : detail))).toEqual([
        'bit for bit',
        'fused multiply-add',
        'dense reference',
        'safe inputs',
      ]);
      for (const flag of ['SHORTENED', 'NOT_COVERED', 'REJECTED', 'UNREACHABLE'])
        expect(flagged[flag], flag).toBeGreaterThan(0);
    }
  },
);

test('code that GCC would vectorise keeps its subnormal numbers on the M55', async () => {
  const { checks } = await verify(alone('oscillating-masses'), { target: 'cortex-m55' });
  expect(checks.filter(({ passed }) => !passed)).toEqual([]);
});

describe.each(['host', 'cortex-m4'])('a folder with a fault, on %s', (target) => {
  const result = DESIGNS.float32.pdg;
  async function verifyEdited(from, to) {
    const { files, source } = generate(result, { target });
    expect(source).toMatch(from);
    const folder = scratch();
    writeFiles(folder, { ...files, 'motor.c': source.replace(from, to) });
    return verify(result, { target, folder, instructionLimit: 1e6, stallMs: 5000 });
  }
  const AT_START = /motor_status status = \(motor_status\)c->target_flags;/;

  test('a coefficient changed in its seventh digit is caught, with the first sample and value', async () => {
    const verification = await verifyEdited(
      /(\{0\.\d{6})(\d)/,
      (_, head, digit) => head + ((+digit + 5) % 10),
    );
    expect(verification.passed).toBe(false);
    expect(verification.checks[0].detail).toMatch(
      /in "scenario" at sample \d+, after step: \S+ is \S+, and should be \S+/,
    );
    expect(junit(verification)).toMatch(/<failure message="in &quot;scenario&quot; at sample/);
  });

  test('a fault in Algorithm 1 alone is caught', async () => {
    const { checks } = await verifyEdited(/0\.5f \* step_share/, '0.25f * step_share');
    expect(checks[0].mismatch.case).toBe('shortened steps');
  });

  test('a hang is caught', async () => {
    const { checks } = await verifyEdited(
      AT_START,
      '$& while (*(volatile const motor_real *)x > 0.5f) {}',
    );
    expect(checks[0]).toMatchObject({
      passed: false,
      detail: expect.stringMatching(/^hang in "scenario" at sample [1-9]/),
    });
  });

  test('a crash is caught', async () => {
    const { checks } = await verifyEdited(AT_START, '$& if (x[0] > 0.5f) { __builtin_trap(); }');
    expect(checks[0]).toMatchObject({
      passed: false,
      detail: expect.stringMatching(/^crash in "scenario" at sample [1-9]/),
    });
  });
});

test.each(['float32', 'float64'])(
  'a kernel that is wrong in both the C and the TypeScript is caught by the dense reference in %s',
  async (precision) => {
    const good = DESIGNS[precision].sweep;
    const stages = good.plan.model.stages.map((stage) => ({
      ...stage,
      cross: stage.cross.map((row) => row.map((value) => 0.8 * value)),
    }));
    const { checks, advice } = await verify(
      { ...good, plan: { ...good.plan, model: { ...good.plan.model, stages } } },
      { target: 'host' },
    );
    expect(checks.filter(({ passed }) => !passed).map(({ name }) => name)).toEqual([
      'dense reference',
    ]);
    // Only float32 can blame rounding, and the test that it advises then fails too.
    expect(advice).toEqual(
      precision === 'float32' ? expect.stringContaining('"float64"') : undefined,
    );
  },
);
