// An ESLint rule against circular imports. Unlike eslint-plugin-import's, it counts imports of types too.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const known = new Map();

const sourceOf = (file, specifier) => resolve(dirname(file), specifier.replace(/\.js$/, '.ts'));

function importsOf(file) {
  if (!known.has(file)) {
    const found = existsSync(file) ? ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles : [];
    const local = found.map(({ fileName }) => fileName).filter((specifier) => specifier.startsWith('.'));
    known.set(
      file,
      local.map((specifier) => sourceOf(file, specifier)),
    );
  }
  return known.get(file);
}

/** The shortest chain of imports that leads from one file to another, if there is one. */
function chainOf(from, to) {
  const chains = new Map([[from, [from]]]);
  for (const [file, chain] of chains) {
    if (file === to) return chain;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

export const noImportCycle = {
  create(context) {
    const check = ({ source }) => {
      if (!source?.value?.startsWith('.')) return;
      const chain = chainOf(sourceOf(context.filename, source.value), context.filename);
      const names = chain?.map((file) => relative(context.cwd, file));
      if (names) context.report({ node: source, message: `Circular import: ${names.join(' → ')}.` });
    };
    return { ImportDeclaration: check, ExportNamedDeclaration: check, ExportAllDeclaration: check };
  },
};
