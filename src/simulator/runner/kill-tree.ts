// Entry point. A watchdog runs `kill-tree.js MARKER LEADER...` to end a runner's processes once its worker has died.
import { GRACE_MS, ProcessTree } from '../processes/process-tree.js';

const [marker, ...leaders] = process.argv.slice(2);
process.on('SIGTERM', () => undefined);
const tree = new ProcessTree(marker);
for (const leader of leaders) tree.leaders.add(Number(leader));
await tree.end(GRACE_MS);
