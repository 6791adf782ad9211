import { mkdtempSync, rmSync } from 'node:fs';
import { request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { openEmbeddedBackend } from '../../dist/backends/embedded/backend.js';
import { openDashboard } from '../../dist/dashboard/server.js';
import { until } from '../support/wait.js';

export function temporaryBackend() {
  const folder = mkdtempSync(join(tmpdir(), 'gpso-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return openEmbeddedBackend(folder);
}

/** A client of the dashboard at `url`. Unlike fetch, it can send any Host header. */
export function clientOf(url) {
  const { port } = new URL(url);
  const send = (path, options) =>
    new Promise((resolve, reject) => {
      const answered = ({ statusCode: status, headers }, body) => resolve({ status, headers, body });
      const read = (response) => text(response).then((body) => answered(response, body), reject);
      request({ host: '127.0.0.1', port, path, ...options }, read)
        .on('error', reject)
        .end();
    });
  const ask = async (question, query) =>
    JSON.parse((await send(`/api/${question}?${new URLSearchParams(query)}`)).body);
  /** The first answer that passes `check`. */
  const awaitAnswer = (question, query, check) =>
    until(async () => {
      const answer = await ask(question, query);
      return check(answer) && answer;
    }, String(check));
  return { url, port, send, ask, awaitAnswer };
}

/** A dashboard in this process, for the current test. */
export async function serve(backend, settings) {
  const dashboard = await openDashboard(backend, { host: '127.0.0.1', port: 0, ...settings });
  onTestFinished(() => dashboard.close());
  return { ...clientOf(dashboard.url), close: dashboard.close };
}

/** The address that a `gpso` process announces. */
export function addressOf(process) {
  return until(() => {
    const address = /Dashboard: (http:[^\s"]+)/.exec(process.stdout + process.stderr)?.[1];
    if (!address && process.ended) throw new Error(`It ended without a dashboard:\n${process.stderr}`);
    return address;
  });
}
