import { findRedis } from './redis-binary.js';

/** Looks once, so that test files running side by side do not each download a package. */
export default function setup() {
  process.env.GPSO_TEST_REDIS = JSON.stringify(findRedis());
}
