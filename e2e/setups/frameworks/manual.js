// Carries out a section of docs/setups.md in a project, as its reader would.
import { readFileSync } from 'node:fs';

const MANUAL = readFileSync(new URL('../../../docs/setups.md', import.meta.url), 'utf8');

/** The code blocks between a heading and the next one. */
export function snippetsOf(heading) {
  const section = MANUAL.split(/^#+ /m).find((text) => text.startsWith(`${heading}\n`));
  if (!section) throw new Error(`docs/setups.md has no heading "${heading}".`);
  return [...section.matchAll(/^```(\w+)\n([^]*?)^```/gm)].map(([, language, code]) => ({ language, code }));
}

export function edit(project, file, before, after) {
  const text = project.read(file);
  if (!text.includes(before)) throw new Error(`${file} does not contain:\n${before}`);
  project.write({ [file]: text.replace(before, () => after) });
}

/** A block is a command, or names a file in its first line: as a diff it changes that file, or else it is the file. */
export async function follow(project, heading) {
  for (const { language, code } of snippetsOf(heading)) {
    const [first, ...lines] = code.trimEnd().split('\n');
    const file = first.replace('//', '').trim();
    const without = (sign) => lines.flatMap((line) => (line[0] === sign ? [] : line.slice(1))).join('\n');
    if (language === 'sh') await project.run('sh', '-ec', code);
    else if (language === 'diff') edit(project, file, without('+'), without('-'));
    else project.write({ [file]: code });
  }
}
