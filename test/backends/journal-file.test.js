import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { JournalReader } from '../../src/backends/embedded/journal-file.js';

test('following a journal reads only its end, and notices when it is replaced', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'gpso-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'journal.jsonl');
  const reader = new JournalReader(path);
  writeFileSync(path, 'één\ntwo\r\nthree\ntor');
  expect(await reader.read(0)).toEqual(['één', 'two', 'three']);
  appendFileSync(path, 'n\n');
  // A reader that went through the start again would now count two more lines.
  writeFileSync(path, '\n\n', { flag: 'r+' });
  expect(await reader.read(2)).toEqual(['three', 'torn']);
  expect(await reader.read(4)).toEqual([]);
  writeFileSync(path, 'a\nb\nc\nd\ne\n');
  expect(await reader.read(3)).toEqual(['d', 'e']);
  rmSync(path);
  expect(await reader.read(4)).toEqual([]);
});
