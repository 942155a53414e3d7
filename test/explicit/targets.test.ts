import { expect, test } from 'vitest';
import { bench, verify } from '../../src/index.js';
import { CART, envelope, explicit } from './support.js';

test.each(['buck-converter', 'double-integrator', 'abb-forces'])(
  '%s takes at most 400 instructions on all paths, and under 32 KB',
  async (name) => {
    const { instructions, memory } = await bench(explicit(envelope(name)));
    expect(instructions.bound).toBeLessThanOrEqual(400);
    expect(instructions.bound).toBeGreaterThanOrEqual(instructions.worstHard);
    expect(memory.flash).toBeLessThan(32_000);
  },
  300_000,
);

test('it verifies on a core without an FPU', async () => {
  const { checks } = await verify(explicit(CART), { target: 'cortex-m0' });
  expect(checks.filter(({ passed }) => !passed)).toEqual([]);
}, 120_000);
