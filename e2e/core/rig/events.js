/** Gives a function that lists how the page's requests have ended since, or only the events of one type. */
export async function hearEndings(tab) {
  await tab.run(async () => {
    window.endings = [];
    for (const type of ['done', 'ended', 'failed']) steady.on(type, (event) => window.endings.push(event));
    // Its answer shows that the worker knows of the listeners.
    await steady.stats();
  });
  const lineOf = ({ url, type, rescuedBy, code }) => [new URL(url).pathname, type, rescuedBy ?? code].join(' ').trim();
  return async (only) => (await tab.run(() => window.endings)).filter(({ type }) => !only || type === only).map(lineOf);
}
