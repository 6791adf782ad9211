// Checks that involve more than one option.
import type { SearchOptions } from '../options/fields.js';
import { findAllowedPoint } from '../samples/untaken.js';
import { parseConstraint } from '../space/constraints.js';
import { Space } from '../space/space.js';
import { isKnownResult, knownValueAndMetrics, objectiveNames, readNumbers } from '../trials/results.js';
import { conditionProblems } from './conditions.js';

export interface OptionProblem {
  path: (string | number)[];
  message: string;
}

function problemsThrownBy(path: OptionProblem['path'], action: () => unknown): OptionProblem[] {
  try {
    action();
    return [];
  } catch (error) {
    return [{ path, message: (error as Error).message }];
  }
}

function goalProblems(options: SearchOptions): OptionProblem[] {
  const names = objectiveNames(options);
  if (names.indexOf('value') > 0) {
    return [{ path: ['goal', 'value'], message: '"value" stands for the first objective; list it first or rename it' }];
  }
  if (names.length > 1 && options.strategy.name === 'classic') {
    return [{ path: ['strategy'], message: 'the classic strategy handles one objective; use adaptive for several' }];
  }
  return [];
}

function fitProblems({ goal, residuals, posterior, parameters, strategy }: SearchOptions): OptionProblem[] {
  if (goal === 'fit') {
    const isIgnored = posterior && strategy.name !== 'adaptive';
    return isIgnored ? [{ path: ['posterior'], message: 'needs strategy: adaptive' }] : [];
  }
  const priors = Object.entries(parameters).flatMap(([name, parameter]) =>
    'prior' in parameter ? [['parameters', name, 'prior']] : [],
  );
  const given = [...(residuals ? [['residuals']] : []), ...(posterior ? [['posterior']] : []), ...priors];
  return given.map((path) => ({ path, message: 'needs goal: fit' }));
}

function priorProblems({ strategy }: SearchOptions, axes: number): OptionProblem[] {
  if (strategy.name === 'random' || !strategy.prior) return [];
  const { mean, variance, index } = strategy.prior;
  const problem = (key: string, message: string) => [{ path: ['strategy', 'prior', key], message }];
  const groups = [mean].flat().length;
  if ([variance].flat().length !== groups) return problem('variance', `needs one entry per mean (${groups})`);
  const grouped = Array.isArray(mean) || Array.isArray(variance);
  if (!index) return grouped ? problem('mean', 'a list of groups needs an index that assigns the weights') : [];
  const lengths = strategy.name === 'classic' ? 1 : axes;
  const weights = lengths + (strategy.covariance === 'ratquad' ? 4 : 3);
  if (index.length !== weights) return problem('index', `needs one row per weight (${weights}), not ${index.length}`);
  return index.some((row) => row.length !== groups) ? problem('index', `needs one column per mean (${groups})`) : [];
}

function startProblems(options: SearchOptions, space: Space): OptionProblem[] {
  return options.start.flatMap((entry, index) =>
    problemsThrownBy(['start', index], () => {
      if (isKnownResult(entry)) {
        space.check(entry.params);
        const outcome = readNumbers(options, knownValueAndMetrics(entry));
        if ('reason' in outcome) throw new Error(outcome.reason);
      } else {
        const broken = space.brokenConstraint(space.check(entry));
        if (broken !== undefined) throw new Error(`this start point breaks the constraint "${broken}"`);
      }
    }),
  );
}

export function searchProblems(options: SearchOptions): OptionProblem[] {
  const unreadable = options.constraints.flatMap((text, index) =>
    problemsThrownBy(['constraints', index], () => parseConstraint(text, options.parameters)),
  );
  unreadable.push(...conditionProblems(options.parameters));
  if (unreadable.length > 0) return unreadable;
  const space = new Space(options);
  if (!findAllowedPoint(space)) {
    return [{ path: ['constraints'], message: 'no setting within the bounds was found that keeps every constraint' }];
  }
  return [
    ...goalProblems(options),
    ...fitProblems(options),
    ...priorProblems(options, space.axes.length),
    ...startProblems(options, space),
  ];
}
