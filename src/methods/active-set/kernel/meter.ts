/** Every way in which the driver calls a step, with its charge, for `bench` to hold against the compiled code. */
import type { MeteredCall } from '../../../kernel/syntax.js';
import { type Tariff, charge, dropCharge } from '../tariff.js';

/** Each count up to here is tried; beyond, a count stands for those within a 16th below it, at the lowest charge among them. */
const EVERY_COUNT = 32;

function spans(least: number, most: number): { low: number; high: number }[] {
  const found = [];
  for (let low = least, high; low <= most; low = high + 1) {
    high = Math.min(most, low < EVERY_COUNT ? low : low + (low >> 4));
    found.push({ low, high });
  }
  return found;
}

export function meteredCalls(tariff: Tariff, capacity: number, steps: number): MeteredCall[] {
  const over = (
    routine: keyof Tariff,
    least: number,
    most: number,
    values: (n: number) => (number | null)[],
  ): MeteredCall[] =>
    spans(least, most).map(({ low, high }) => ({
      routine,
      values: values(high),
      charge: charge(tariff[routine], low),
    }));
  const drops = spans(0, capacity - 1).flatMap((before) =>
    spans(0, capacity - 1 - before.low).map((after) => ({
      routine: 'drop',
      values: [before.high, before.high + after.high + 1],
      charge: dropCharge(tariff, before.low, after.low),
    })),
  );
  return [
    ...over('carry_over', 1, capacity, (count) => [count, count]),
    ...over('refresh', 1, capacity, (count) => [count, 0]),
    ...spans(1, capacity).map(({ low, high }) => ({
      routine: 'refresh',
      values: [high, 1],
      charge: charge(tariff.refresh, low) + charge(tariff.polish, low),
    })),
    ...over('strained', 1, capacity, (count) => [count]),
    ...over('add', 0, capacity - 1, (count) => [count, 0]),
    ...over('add', 1, capacity - 1, (count) => [count, 1]),
    ...over('extend', 1, 1, (count) => [count]),
    ...over('widen', 1, 1, (count) => [count, 0, 0]),
    ...over('settle', 1, capacity, (count) => [count]),
    ...drops,
    ...over('pull', 0, steps, (stages) => [null, null, stages]),
    ...over('roll', 0, steps, (stages) => [null, 0, stages]),
    ...over('pick', 0, 0, () => [1, 2]),
    ...over('pick', 0, 0, () => [0, 1]),
    ...over('single_out', 1, steps, (stages) => [0, stages]),
  ];
}
