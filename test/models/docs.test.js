import { readFileSync } from 'node:fs';
import { runInThisContext } from 'node:vm';
import { expect, test } from 'vitest';
import * as gpso from '../../src/index.js';

const page = readFileSync(new URL('../../docs/models.md', import.meta.url), 'utf8');
const examples = [...page.matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code);

test.each(examples)('example %# of docs/models.md prints what it says', (code) => {
  const printed = [];
  const body = code.replace(/^import (.*) from 'gpso';/, 'const $1 = gpso;');
  runInThisContext(`(gpso, console) => {${body}}`)(gpso, { log: (...values) => printed.push(values.join(' ')) });
  expect(printed).toEqual([/console\.log.* \/\/ (.*)/.exec(code)[1]]);
});
