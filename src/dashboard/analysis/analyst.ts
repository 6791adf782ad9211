import type { Analysis, Plane } from '../protocol.js';
import type { Evidence } from './evidence.js';
import { Explainer } from './explainer.js';

/** Keeps fitted surrogates under keys, so that planes can be asked for later. It lives in a thread. */
export class Analyst {
  private readonly explainers = new Map<string, Explainer | null>();

  /** Answers once the thread has loaded. */
  ready(): true {
    return true;
  }

  analyse(key: string, evidence: Evidence, objective: number): Analysis | null {
    const explainer = Explainer.of(evidence, objective);
    this.explainers.set(key, explainer);
    return explainer?.analysis() ?? null;
  }

  plane(key: string, x: number, y: number): Plane | null {
    return this.explainers.get(key)?.plane(x, y) ?? null;
  }

  forget(key: string): void {
    this.explainers.delete(key);
  }
}
