// Surveys far moves for docs/tuning.md: tsx scripts/far-moves.ts [controller as JSON] [folder of configs]
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { design, loadConfig, parseConfig } from '../src/index.js';
import { packagePath } from '../src/io/files.js';
import * as M from '../src/math/matrix.js';
import { randomPlant } from '../test/support/plants.js';
import { survey } from './far-moves/survey.js';

const [controller = '{}', folder = packagePath('benchmarks/envelope')] = process.argv.slice(2);
const configs = [
  ...readdirSync(folder)
    .filter((file) => file.endsWith('.json'))
    .map((file) => loadConfig(join(folder, file))),
  ...M.range(130).map((seed) => randomPlant(seed + 1)),
];

const totals: Record<string, number> = {};
for (const config of configs) {
  const scenario = { ...config.scenario, starts: undefined, spread: 2 };
  const moves = survey(
    design(parseConfig({ ...config, scenario, controller: JSON.parse(controller) })),
  );
  for (const { move, result } of moves) {
    totals[result] = (totals[result] ?? 0) + 1;
    if (result !== 'fine') console.log(`${config.name}, ${move}: ${result}`);
  }
}
console.log(totals);
