/** A controller beside exact MPC and the clamped LQR, on moves of up to 1,000 times its scenario's. */
import { clippedLqr, type Design, exactMpc, Status } from '../../src/index.js';
import * as M from '../../src/math/matrix.js';
import { compiled } from '../../src/methods/candidate.js';
import { buildKernel } from '../../src/methods/list.js';
import { nominalScenario, type Scenario } from '../../src/model/scenario.js';
import { measure } from '../../src/simulate/metrics.js';

/** Only moves that the clamped LQR brings home count. A flagged break and not getting home count only where exact MPC does better. */
export type Result = 'fine' | 'flagged break' | 'silent break' | 'not home';

export function survey(
  { problem, plan }: Design,
  factors = [1.5, 2, 3, 5, 10, 30, 100, 1000],
  most = 20_000,
): { move: string; result: Result }[] {
  const { steady, tracked, reference, scenario } = problem;
  const n = steady.state.length;
  const P = M.columns(problem.regulator.lqr.P.slice(0, n), 0, n);
  const own = compiled(buildKernel(problem, plan));
  const error = M.minus(scenario.initialState, steady.state);
  const asked = scenario.events.find((event) => event.reference)?.reference;
  const step =
    M.isZero(error) && asked ? M.minus(asked, reference) : M.times(M.apply(tracked, error), -1);

  const run = (
    controller: Pick<typeof own, 'call'>,
    move: Scenario,
    factor: number,
    samples: number,
  ) => {
    let [first, home, warned, silent] = [0, false, false, false];
    const metrics = measure(
      problem,
      { ...move, samples },
      controller,
      ({ next, steady: aim, status }, { violations }) => {
        const cost = M.quadratic(P, M.minus(next, aim.state));
        first ||= cost;
        // A setpoint out of reach is moved in, so that the move is no longer a multiple of the scenario's.
        home = cost < (1e-3 * first) / (status & Status.UNREACHABLE ? 1 : factor ** 2);
        warned ||= (status & Status.LIMIT) !== 0;
        silent ||= !warned && violations.some((share) => share > 0.01);
        return home || first === 0 || cost > 1e12 * first;
      },
    );
    return {
      ...metrics,
      first,
      home,
      silent,
      breaks: metrics.violations.some((share) => share > 0.01),
    };
  };

  return factors.flatMap((factor) =>
    Object.entries({
      start: nominalScenario(problem, M.plus(steady.state, M.times(error, factor))),
      setpoint: nominalScenario(problem, steady.state, M.plus(reference, M.times(step, factor))),
    }).flatMap(([kind, move]) => {
      const lqr = run(clippedLqr(problem), move, factor, most);
      // A start at its aim, or a setpoint that is moved back onto it, is no move.
      if (!lqr.home || lqr.first < 1e-9 * problem.scale.level ** 2) return [];
      const ours = run(own, move, factor, 3 * most);
      let result: Result = ours.silent ? 'silent break' : 'fine';
      if (!ours.home || ours.breaks) {
        const exact = run(
          exactMpc(problem),
          move,
          factor,
          ours.home ? Math.min(2 * ours.samples + 100, 4000) : most,
        );
        if (!ours.home && exact.home) result = 'not home';
        else if (ours.breaks && !ours.silent && !exact.breaks && exact.flagged.NOT_COVERED === 0)
          result = 'flagged break';
      }
      return [{ move: `${kind} ×${factor}`, result }];
    }),
  );
}
