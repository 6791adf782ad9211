import { basename } from 'node:path';
import { TextTemplate, type PlaceholderRules, type Values } from '../input/placeholders.js';
import { locateProgram, type ProgramPlaces } from './program.js';

const TAKES_CODE = /^([gmn]?awk|jq|sed)$/;
/** The text before the value in `--wall=`, `-w` or `wall=`. */
const NAMES_ITS_VALUE = /^(-+[a-z][\w.-]*[=:]?|[\w.-]+=)\{/i;

const spelling = (name: string) => name.toLowerCase().replace(/[-_ ]/g, '');

/** A command's program and arguments, checked and with their placeholders parsed. */
export class CommandLine {
  readonly #texts: TextTemplate[];
  readonly #fullPaths: Map<number, string>;

  constructor(
    private readonly written: readonly string[],
    rules: (key: string, text: string, code?: boolean) => PlaceholderRules,
    constants: Values,
    places: ProgramPlaces,
  ) {
    const code = written.some((argument) => TAKES_CODE.test(basename(argument))) || undefined;
    this.#texts = written.map((text, index) => new TextTemplate(text, rules(`command[${index}]`, text, code)));
    this.#fullPaths = locateProgram(
      this.#texts.map((text) => text.fillIfKnown(constants)),
      places,
    );
  }

  /**
   * An option for an inactive parameter is left out, whether written `--wall={wall}` or `--wall`, `{wall}`. Elsewhere
   * its placeholder is empty, so that positional arguments keep their places.
   */
  fill(values: Values): string[] {
    const words: string[] = [];
    for (const [index, text] of this.#texts.entries()) {
      const word = this.#fullPaths.get(index) ?? text.fill(values);
      const inactive = index > 0 ? text.missing(values).at(0) : undefined;
      if (inactive !== undefined && NAMES_ITS_VALUE.test(this.written[index]) && !/\s/.test(this.written[index]))
        continue;
      const option = this.written[index - 1];
      if (
        inactive !== undefined &&
        word.trim() === '' &&
        option.startsWith('-') &&
        spelling(option) === spelling(inactive)
      )
        words.pop();
      else words.push(word);
    }
    return words;
  }
}
