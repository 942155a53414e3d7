import { expect, test } from 'vitest';
import { cases, variant } from '../../scripts/benchmark/cases.js';
import { compare, requireSameCompiler } from '../../scripts/benchmark/compare.js';
import { readJson, RESULTS, type Results } from '../../scripts/benchmark/data.js';
import { AGREEMENT, disagreement, twins } from '../../scripts/benchmark/host.js';
import { outputFiles } from '../../scripts/benchmark/page.js';
import { advantage, contests, peerWins } from '../../scripts/benchmark/peers.js';
import { packagePath, staleFiles } from '../../src/io/files.js';

const stored = () => readJson<Results>(RESULTS);

test('the page is what the stored data give, and the data cover every case', async () => {
  expect(staleFiles(packagePath(), await outputFiles(stored()))).toEqual([]);
  expect(Object.keys(stored().rows)).toEqual(cases().map(({ id }) => id));
});

test('a changed count makes both files stale', async () => {
  const results = stored();
  results.rows['exact/afti16'].counts.worst--;
  expect(staleFiles(packagePath(), await outputFiles(results))).toHaveLength(2);
});

test('one more instruction, or a lost bound, is worse', () => {
  const { rows } = stored();
  expect(compare(rows, rows)).toEqual({ worse: [], better: [] });
  const { counts } = rows['exact/afti16'];
  Object.assign(counts, { worst: counts.worst + 1, bound: null, flash: counts.flash - 4 });
  const { worse, better } = compare(stored().rows, rows);
  expect(worse).toEqual([expect.stringMatching(/afti16 worst:/), expect.stringMatching(/-> none/)]);
  expect(better).toEqual([expect.stringMatching(/afti16 flash:/)]);
});

test('another compiler is not a pass', () => {
  expect(() => requireSameCompiler('gcc 12.2.1', 'gcc 13.2.1')).toThrow(/12\.2\.1.*13\.2\.1/);
});

test('a peer wins where its figure is smaller, and ratios are geometric means', () => {
  const all = [
    { plant: 'a', ours: { worst: 1 }, theirs: { worst: 8 } },
    { plant: 'b', ours: { worst: 4 }, theirs: { worst: 2 } },
  ];
  expect(peerWins(all, 'worst')).toEqual(['b']);
  expect(advantage(all, 'worst')).toBeCloseTo(2, 12);
});

test.each([
  ['least', 6, 3],
  ['exact', 4, 1.5],
])(
  'the stored counts of the budget %s are ahead of DAQP, within 1 percent',
  (budget, worst, mean) => {
    const all = contests(stored().rows, budget);
    expect(advantage(all, 'worst')).toBeGreaterThanOrEqual(worst);
    expect(advantage(all, 'mean')).toBeGreaterThanOrEqual(mean);
    expect(peerWins(all, 'worst')).toEqual([]);
    expect(peerWins(all, 'flash')).toEqual([]);
    for (const { row } of all) {
      expect(row.counts.bound).toBeGreaterThanOrEqual(row.counts.worst);
      expect(row.quality.costRatio).toBeLessThanOrEqual(1.01);
      expect(row.quality.violation).toBeLessThanOrEqual(0.01);
    }
  },
);

test.each([false, true])(
  'the dense baseline is the same controller (projection %s)',
  async (projection) => {
    const changes = { precision: 'float64', controller: { projection } };
    const { generated, dense, calls } = twins(variant('benchmarks/diesel-stand-in.json', changes));
    expect(await disagreement(generated, dense, calls)).toBeLessThan(AGREEMENT);
    const changed = { ...dense, source: dense.source.replace('alpha = 0.2', 'alpha = 0.21') };
    expect(await disagreement(generated, changed, calls)).toBeGreaterThan(AGREEMENT);
  },
);
