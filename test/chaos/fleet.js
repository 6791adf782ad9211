// The processes of a chaos run, kept alive as a cluster's supervisor would.
import { startGpso } from '../support/cli.js';
import { startRelay } from '../support/relay.js';

export class Member {
  /** Every process that has had this role. */
  lives = [];
  retired = false;

  static async start(args, folder, redisPort) {
    const member = new Member();
    member.relay = await startRelay(redisPort);
    member.launch = () => startGpso([...args, '--redis', member.relay.url, '--log-format', 'json'], { cwd: folder });
    member.done = member.supervise();
    return member;
  }

  get process() {
    return this.lives.at(-1);
  }

  /** Restarts it if it was killed, met an outage while starting, or read the file just before an update. Any other failure is the product's. */
  async supervise() {
    while (!this.retired) {
      this.lives.push(this.launch());
      const { code, signal, stderr } = await this.process.exited;
      if (code === 0) return;
      if (signal !== 'SIGKILL' && !/^gpso: (Cannot connect to Redis|The campaign file differs)/m.test(stderr)) {
        this.failure = new Error(`A process ended with ${code ?? signal}:\n${stderr.slice(-2000)}`);
        return;
      }
    }
  }

  /** The log entries of all its lives. */
  entries() {
    const lines = this.lives.flatMap(({ stderr }) => stderr.split('\n').slice(0, -1));
    return lines
      .filter((line) => line.startsWith('{'))
      .map((line) => JSON.parse(line))
      .map((entry) => ({ ...entry, time: Date.parse(entry.time) }));
  }

  async retire() {
    this.retired = true;
    await this.process.kill();
    this.relay.close();
  }
}
