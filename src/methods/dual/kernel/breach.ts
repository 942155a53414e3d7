/**
 * A plan may cost more than the LQR so as to keep limits. One that is unfinished, breaks a limit
 * further than a sample before, and lets the error grow as well, has lost that excuse. With an
 * unstable plant there is no time to wait for the error to grow.
 */
import { allOf } from '../../../kernel/expressions.js';
import { is } from '../../../kernel/integers.js';
import type { Expression } from '../../../kernel/syntax.js';
import { type Frame, HUGE } from '../../frame/context.js';
import { Trust } from '../guard.js';
import type { Watch } from './forecast.js';
import type { SafeguardParts } from './safeguard.js';

/** p(z), the plan's `Trust`, whether its input was used, and whether progress can be asked for. */
type Sample = Record<'value' | 'trust' | 'following', Expression> & { covered?: Expression };

export interface BreachParts {
  init(): void;
  watch(sample: Sample): Watch;
}

export function breachParts({ k, problem }: Frame, guard: SafeguardParts): BreachParts {
  const last = k.field(
    'last_breach',
    'real',
    [],
    'How far out a limit that was about to break was at the last sample, squared; huge if none was.',
  );
  const clear = (): void => k.set(last, HUGE);
  return {
    init: clear,
    watch: ({ value, trust, following, covered }) => ({
      kept: clear,
      broken(far) {
        const unstable = problem.alarms.regions.length > 0;
        k.comment(
          `An unfinished plan has failed if the breach grows${unstable ? '' : ', and the error too'}.`,
        );
        const failed = [
          following,
          ...(covered ? [covered] : []),
          is(trust, '<', Trust.CONFLICT),
          k.compare(far, '>=', last),
          ...(unstable ? [] : [k.compare(guard.expected, '>=', value)]),
        ];
        k.when(allOf(failed), guard.overrule);
        k.set(last, far);
      },
    }),
  };
}
