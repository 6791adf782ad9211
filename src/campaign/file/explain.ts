// Turns the validator's findings into the one message that is most likely to help.

import type { z } from 'zod';
import { suggestion } from '../../search/options/spelling.js';
import { valueAt, type KeyPath } from './document.js';
import { quote } from './wording.js';

type Issue = z.core.$ZodIssue;
type JsonSchema = z.core.JSONSchema.JSONSchema;

const MAX_MESSAGE_LENGTH = 600;

/** `schema` supplies the keys that an unknown one may have meant. */
export function explain(issues: Issue[], data: unknown, schema: JsonSchema): { path: KeyPath; message: string } {
  const found = issues.flatMap(withinUnion);
  // A misspelt key also leaves the right one missing; the misspelling is the cause.
  const issue = found.find(({ code }) => code === 'unrecognized_keys') ?? found[0];
  if (issue.code === 'unrecognized_keys') {
    return { path: [...issue.path, issue.keys[0]], message: unknownKey(issue.keys[0], issue.path, schema) };
  }
  return { path: issue.path, message: describe(issue, valueAt(data, issue.path)) };
}

/** Where only one of several forms is a mapping, and the user wrote a mapping, its faults say more. */
function withinUnion(issue: Issue): Issue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const inside = issue.errors.flat().filter(({ path, code }) => path.length > 0 || code === 'unrecognized_keys');
  return inside.length > 0 ? inside.map((fault) => ({ ...fault, path: [...issue.path, ...fault.path] })) : [issue];
}

function unknownKey(key: string, parent: KeyPath, schema: JsonSchema): string {
  if (/^\w+:\S/.test(key)) return 'put a space after the colon.';
  const homes = [[], ['objective'], ['stop']];
  const home = parent.length < 2 && homes.find((path) => keysAt(schema, path).includes(key));
  if (home)
    return `this key belongs ${home.length > 0 ? `under "${home[0]}"` : 'at the top level'}. Check its indentation.`;
  return sentence(`unknown key; ${suggestion(key, keysAt(schema, parent))}`);
}

function keysAt(schema: JsonSchema, path: KeyPath): string[] {
  if (schema.anyOf) return [...new Set(schema.anyOf.flatMap((form) => keysAt(form, path)))];
  if (path.length === 0) return Object.keys(schema.properties ?? {}).filter((key) => key !== '$schema');
  const inner = valueAt(schema.properties, [path[0]]) ?? schema.items ?? schema.additionalProperties;
  return inner instanceof Object ? keysAt(inner as JsonSchema, path.slice(1)) : [];
}

function describe(issue: Issue, value: unknown): string {
  const rule = issue.message.replace(/^Invalid input: /, '').replace(/, received \w+$/, '');
  if (value === undefined)
    return issue.path.length > 1 && issue.code === 'custom' ? sentence(rule) : `this key is missing; ${sentence(rule)}`;
  if (value === null) return `this key has no value; ${sentence(rule)}`;
  if (issue.code === 'custom' || value instanceof Object || rule.includes(quote(value))) return sentence(rule);
  const advice = typeof value === 'string' && issue.code === 'invalid_type' && adviceOnText(issue, value);
  return advice || sentence(`${rule}; found ${quote(value)}`);
}

function sentence(text: string): string {
  const printable = text.replace(/\p{Cc}/gu, (control) => JSON.stringify(control).slice(1, -1));
  if (printable.length > MAX_MESSAGE_LENGTH) return `${printable.slice(0, MAX_MESSAGE_LENGTH)}…`;
  return /[.?]$/.test(printable) ? printable : `${printable}.`;
}

function adviceOnText({ expected, path }: z.core.$ZodIssueInvalidType, text: string): string | undefined {
  if (expected === 'array' && path.at(-1) === 'command') return commandAdvice(text);
  const number = Number(text.normalize('NFKC').replace('−', '-').replace(/[_ ]/g, '').replace(/d/i, 'e'));
  if (expected !== 'number' || !/\d/.test(text) || !Number.isFinite(number)) return undefined;
  return `${quote(text)} is text. Write the number as ${number}, without quotes.`;
}

function commandAdvice(command: string): string {
  const rule = 'must be a list of arguments, since no shell is used.';
  if (/[|&;<>$`*'"\\]/.test(command) || command.length > 200) {
    return `${rule} Write [program, argument, ...], or put the line in a script and write [sh, run.sh].`;
  }
  const words = command.trim().split(/\s+/);
  return `${rule} Write [${words.map((word) => (/^[\w./=-]+$/.test(word) ? word : JSON.stringify(word))).join(', ')}].`;
}
