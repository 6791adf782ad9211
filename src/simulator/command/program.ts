// Finds a command's program and script, and refuses what could never start.
import { accessSync, closeSync, constants, existsSync, openSync, readSync, statSync } from 'node:fs';
import { basename, delimiter, extname, isAbsolute, join, relative, resolve } from 'node:path';
import { InputError } from '../../campaign/errors.js';
import { isWithin, normalizePath, type Staging } from '../input/staging.js';

const INTERPRETER = /^(python[\d.]*|pypy3?|node|Rscript|julia|perl|ruby|php|lua|octave|tclsh|(ba|da|z)?sh)(\.exe)?$/;
/** Interpreter options that may come before the script, unlike -c or -m, which replace it. */
const PLAIN_OPTION = /^(-u|--vanilla|--(project|threads|max-old-space-size)=.*)$/;

/** Where a program is looked for. `searchPath` is undefined if it differs between trials. */
export interface ProgramPlaces {
  folder: string;
  staging: Staging | null;
  searchPath: string | undefined;
}

const isFile = (path: string) => existsSync(path) && statSync(path).isFile();
const hasFolder = (program: string) => basename(program) !== program;

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return isFile(path);
  } catch {
    return false;
  }
}

function firstLine(path: string): string {
  try {
    const [file, bytes] = [openSync(path, 'r'), Buffer.alloc(256)];
    const length = readSync(file, bytes);
    closeSync(file);
    return bytes.toString('utf8', 0, length).split('\n')[0];
  } catch {
    return '';
  }
}

/** The file that is copied, linked or rendered to this name in the work directory. */
function stagedSource(name: string, { copies, links, templates }: Staging): string | undefined {
  if (isAbsolute(name)) return undefined;
  return [...templates, ...links, ...copies]
    .filter(({ to }) => to === '.' || isWithin(normalizePath(name), to))
    .map(({ from, to }) => join(from, relative(to, name)))
    .find((path) => existsSync(path));
}

function refuse(problem: string): never {
  throw new InputError(`objective.command: ${problem}`);
}

export function isOnPath(program: string, folder: string, searchPath: string): boolean {
  const endings = process.platform === 'win32' ? ['', '.exe', '.com'] : [''];
  const folders = [...searchPath.split(delimiter), ...(process.platform === 'win32' ? ['.'] : [])];
  return folders.some((entry) => endings.some((end) => isExecutable(resolve(folder, entry, program + end))));
}

function checkOnPath(program: string, folder: string, searchPath: string): void {
  if (isOnPath(program, folder, searchPath)) return;
  const hint = isFile(resolve(folder, program))
    ? ` For the file beside the campaign file, write ./${program}.`
    : /\s/.test(program)
      ? ' No shell is used: give each argument as an item of the list.'
      : '';
  refuse(`the program "${program}" is not on the PATH.${hint}`);
}

function checkExecutable(path: string, isTemplate: boolean): void {
  if (process.platform === 'win32' && isFile(`${path}.exe`)) return;
  if (!isFile(path)) refuse(`the program ${path} does not exist.`);
  if (!isExecutable(path)) refuse(`${path} is not executable. Run chmod +x on it, or put its interpreter first.`);
  if (!isTemplate && /^#!.*\r$/.test(firstLine(path))) {
    refuse(`${path} cannot start, because its #! line ends in CRLF. Save it with LF line endings.`);
  }
}

export const isInterpreter = (program: string): boolean => INTERPRETER.test(basename(program));

/** The position of the script in a command that starts with an interpreter. */
export function scriptIndex(command: readonly (string | undefined)[]): number | undefined {
  if (!isInterpreter(command[0] ?? '')) return undefined;
  const index = command.findIndex((argument, at) => at > 0 && !PLAIN_OPTION.test(argument ?? ''));
  return /^[^-+]/.test(command[index] ?? '') ? index : undefined;
}

/**
 * Checks that the program, and an interpreter's script, exist. A command that runs in a work directory needs their full
 * paths, which are returned by argument index. In `command`, an argument that differs between trials is undefined.
 */
export function locateProgram(
  command: readonly (string | undefined)[],
  { folder, staging, searchPath }: ProgramPlaces,
): Map<number, string> {
  const fullPaths = new Map<number, string>();
  const locate = (index: number) => {
    const name = command[index] ?? '';
    const path = (staging && stagedSource(name, staging)) ?? undefined;
    if (staging && path === undefined && existsSync(resolve(folder, name))) fullPaths.set(index, resolve(folder, name));
    return path ?? resolve(folder, name);
  };
  const [program] = command;
  if (program !== undefined && hasFolder(program)) {
    const path = locate(0);
    checkExecutable(path, staging?.templates.some(({ from }) => from === path) ?? false);
  } else if (program !== undefined && searchPath !== undefined) checkOnPath(program, folder, searchPath);

  const script = scriptIndex(command);
  if (script !== undefined) {
    const path = locate(script);
    // Without an extension it may be a subcommand, or a name that the interpreter completes.
    if (extname(path) !== '' && !existsSync(path)) refuse(`the script ${path} does not exist.`);
  }
  return fullPaths;
}
