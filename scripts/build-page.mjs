// Bundles the dashboard's page, with the notices of the libraries that end up in it.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';

const OUT = 'dist/dashboard/bundle';
const NOTICES = ['NOTICE', 'LICENSE', 'LICENSE.txt', 'licenses/LICENSE-d3'];

const { outputFiles, metafile } = await build({
  entryPoints: [
    { in: 'src/dashboard/page/main.ts', out: 'page' },
    { in: 'src/dashboard/page/style.css', out: 'page' },
  ],
  outdir: OUT,
  bundle: true,
  minify: true,
  target: 'es2023',
  legalComments: 'none',
  metafile: true,
  write: false,
});

const folders = Object.keys(metafile.inputs).flatMap(
  (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
);
const libraries = new Map(folders.map((folder) => [basename(folder), folder]));
const notices = [...libraries].sort().map(([name, folder]) => {
  const paths = NOTICES.map((file) => join(folder, file)).filter((path) => existsSync(path));
  if (paths.length === 0) throw new Error(`${name} is bundled, but its licence was not found in ${folder}`);
  return [`=== ${name} ===`, ...paths.map((path) => readFileSync(path, 'utf8'))].join('\n\n');
});
// Browsers turn CRLF into LF before they check the hash that the page's policy gives.
const banner = `/*! This page includes these libraries.\n\n${notices.join('\n\n').replace(/\r|\*\//g, '')}\n*/\n`;

mkdirSync(OUT, { recursive: true });
for (const { path, text } of outputFiles) {
  const content = path.endsWith('.js') ? banner + text : text;
  if (/<!--|<\/(script|style)/i.test(content)) throw new Error(`${path} cannot be put inside an HTML document`);
  writeFileSync(path, content);
}
