// Stops an install that cannot build gpso, with the way out. For `npm install --global GIT_URL`, npm prepares its clone
// in global mode: it leaves out the devDependencies, and links the global package to a folder that it then deletes.
import { createRequire } from 'node:module';

try {
  createRequire(import.meta.url).resolve('typescript');
} catch {
  console.error(
    process.env.npm_config_global === 'true'
      ? 'npm cannot build a package while it installs it globally. Pack it first, with its Git URL for URL:\n\n' +
          '  npm install --global "./$(npm pack --silent URL)"\n\nIn a clone, use: npm ci && npm link'
      : 'Building gpso needs its devDependencies. Install them with: npm ci --include=dev',
  );
  process.exitCode = 1;
}
