// What the declarations of all commands share.
export const FILE = ['[file]', 'the campaign file, or a folder with a campaign.yaml', '.'] as const;
export const CAMPAIGN = ['<campaign>', "the campaign's file, or its name"] as const;
/** `openTarget` takes an absent argument to mean the campaign file in the current folder. */
export const OPTIONAL_CAMPAIGN = ['[campaign]', `${CAMPAIGN[1]} (default: ./campaign.yaml)`] as const;

/** Loads a command's module only when it runs, so that `--help` and the other commands start quickly. */
export const lazy =
  <Name extends string>(load: () => Promise<Record<Name, (...args: never[]) => Promise<void>>>, name: Name) =>
  async (...args: unknown[]) =>
    (await load())[name](...(args as never[]));
