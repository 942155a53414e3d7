import { render } from '../../io/templates.js';
import type { Verification } from './verify.js';

export function verificationText({
  name,
  passed,
  stale,
  place,
  checks,
  advice,
  flagged,
  counts,
}: Verification): string {
  const reached = Object.entries(flagged).map(([flag, count]) => `${count} ${flag}`);
  return [
    `${name}: ${passed ? 'verified' : 'FAILED'} on ${place}`,
    ...checks.map((check) => `  ${check.passed ? 'ok  ' : 'FAIL'}  ${check.name}: ${check.detail}`),
    ...(stale && !passed
      ? [
          '  The folder is not what this config and release generate. If either has changed, run "impc gen" again.',
        ]
      : []),
    ...(advice ? [`  ${advice}`] : []),
    `  Samples flagged: ${reached.join(', ')}.`,
    ...(counts
      ? [
          `  A step of the unfused build took ${counts.mean} ${counts.unit} on average and ${counts.worst} at most, hard cases included.`,
        ]
      : []),
  ].join('\n');
}

export function junit(verification: Verification): string {
  // XML cannot hold control characters, even escaped.
  const plain = (text: string): string => text.replace(/\p{C}+/gu, ' ');
  const checks = verification.checks.map((check) => ({ ...check, detail: plain(check.detail) }));
  return render('verify/junit.xml', {
    ...verification,
    place: plain(verification.place),
    checks,
    failures: checks.filter(({ passed }) => !passed).length,
  });
}
