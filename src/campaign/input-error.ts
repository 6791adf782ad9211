/** Bad usage or input. The message is written for the user and is shown as it stands, without a stack trace. */
export class InputError extends Error {
  override name = 'InputError';
}
