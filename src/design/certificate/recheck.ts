/** Checks a stored certificate again, from nothing but the config and settings that it records. */
import { dirname } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { readJson } from '../../config/read-json.js';
import { inFile } from '../../errors.js';
import { methodOf } from '../../methods/list.js';
import { problemOf } from '../../model/problem.js';
import { parseConfig } from '../config.js';
import { auditCode } from './audit-code.js';
import { auditFigures } from './audit-figures.js';
import { type Certificate, GENERATOR, hashOf, settingsHashOf } from './certificate.js';
import { certify, type Design } from './certify.js';
import * as first from './release-0.1.js';
import { type Audit, parseStored, type Stored } from './stored.js';

export interface Recheck extends Audit {
  /** The design that the stored config and settings give, proved anew. */
  design: Design;
  /** What holds for the stored controller. An earlier release's C does not earn today's claims. */
  claims: Pick<Certificate, 'generator' | 'guaranteed' | 'notGuaranteed'>;
  /** Known faults of the release that wrote it, where they touch this design. */
  errata: string[];
}

/** Earlier releases whose claims read as this one's. */
const WORDED_ALIKE = ['instant-mpc 0.2.0'];

/** `choice` is as the file spells it, with any key that the method does not know. */
function auditChoice(file: Stored, choice: first.Choice, { config }: Design): Audit {
  const { discrepancies, unchecked }: Audit = { discrepancies: [], unchecked: [] };
  const asked: Record<string, unknown> = { ...config.controller };
  const { honours = (_, wanted, setting) => wanted === setting } = methodOf(file);
  if (hashOf(file.config) !== file.configHash)
    discrepancies.push('configHash: the config has been changed since it was certified.');
  for (const [key, setting] of Object.entries({ ...file.settings, method: file.method })) {
    if (asked[key] !== undefined && asked[key] !== 'auto' && !honours(key, asked[key], setting))
      discrepancies.push(`${key}: the file says ${setting}, and its config says ${asked[key]}.`);
  }
  for (const key of Object.keys(choice.settings).filter((key) => !(key in file.settings)))
    discrepancies.push(`settings: ${JSON.stringify(key)} is no setting of ${file.method}.`);

  if (file.generator !== first.FIRST_RELEASE) {
    if (file.settingsHash !== settingsHashOf(choice))
      discrepancies.push('settingsHash: the settings are not those that were certified.');
    return { discrepancies, unchecked };
  }
  if (!first.FIGURES[file.method] || 'settingsHash' in file)
    discrepancies.push(`generator: ${first.FIRST_RELEASE} wrote no such certificate.`);
  for (const [key, values] of Object.entries(first.tunedValues(choice))) {
    if (asked[key] === undefined && !values.includes(choice.settings[key]))
      discrepancies.push(
        `${key}: the file says ${choice.settings[key]}, which neither its config nor that release's tuning gives.`,
      );
  }
  unchecked.push(
    `That a setting which neither the config nor the banner of the C states is the one that was chosen: ${first.FIRST_RELEASE} stored no hash of them. The proof holds for the settings in the file.`,
  );
  return { discrepancies, unchecked };
}

function auditWords(file: Stored, claims: Recheck['claims'], fresh: Certificate): Audit {
  const known = [GENERATOR, first.FIRST_RELEASE, ...WORDED_ALIKE].includes(file.generator);
  const comparesAdvice = file.generator === GENERATOR || fresh.certified;
  const wanted = {
    guaranteed: claims.guaranteed,
    notGuaranteed: claims.notGuaranteed,
    ...(comparesAdvice && { advice: fresh.advice }),
  };
  const why = known
    ? ''
    : ` This release does not know the wording of ${JSON.stringify(file.generator)}, and takes none on trust.`;
  return {
    discrepancies: Object.entries(wanted)
      .filter(([key, text]) => !isDeepStrictEqual(file[key], text))
      .map(([key]) => `${key}: the text is not what this design supports.${why}`),
    unchecked: [
      !known && `generator: this release does not know ${JSON.stringify(file.generator)}.`,
      !comparesAdvice && 'advice: another release worded it.',
      file.tuning !== undefined && 'tuning: it comes from simulation, which is not run again.',
    ].filter((text) => typeof text === 'string'),
  };
}

export const recheck = (path: string): Recheck => recheckValue(readJson(path), path);

/** `value` is what was read from `path`. */
export function recheckValue(value: unknown, path: string): Recheck {
  const file = parseStored(value, path);
  const choice = value as first.Choice;
  const config = parseConfig(file.config, path);
  const design = inFile(path, () => {
    const problem = problemOf(config, { freesStates: file.generator !== first.FIRST_RELEASE });
    return certify(config, problem, methodOf(file).planOf(problem, file.settings, config));
  });
  const { certificate, problem } = design;
  const isFirst = file.generator === first.FIRST_RELEASE;
  const { guaranteed, notGuaranteed } = isFirst
    ? first.claimsOf(config, problem, choice, certificate.certified)
    : certificate;
  const claims = { generator: isFirst ? file.generator : GENERATOR, guaranteed, notGuaranteed };
  const audits = [
    auditChoice(file, choice, design),
    auditFigures(file, certificate),
    auditWords(file, claims, certificate),
    auditCode(file, design, dirname(path)),
  ];
  return {
    design,
    claims,
    errata: isFirst ? first.errataOf(problem) : [],
    discrepancies: audits.flatMap(({ discrepancies }) => discrepancies),
    unchecked: audits.flatMap(({ unchecked }) => unchecked),
  };
}
