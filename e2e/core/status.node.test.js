import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { root } from '../../scripts/shell.js';
import { react, svelte } from '../rig/status-samples.js';

const RENDERERS = {
  React: `${react}
    import { createElement } from 'react';
    import { renderToString } from 'react-dom/server';
    const html = () => renderToString(createElement(Status));`,
  Svelte: `${svelte('server')}
    import { render } from 'svelte/server';
    const html = () => render(Status).body;`,
};

test.for(Object.keys(RENDERERS))('%s renders the status on a server, before and after register()', (name) => {
  const input = `${RENDERERS[name]}
    import { register } from 'steadyfetch';
    console.log(html());
    await register();
    console.log(html());`;
  const output = execFileSync(process.execPath, ['--input-type=module'], { input, cwd: root, timeout: 60_000 });
  expect(`${output}`.trim().split('\n')).toEqual(
    Array(2).fill(expect.stringContaining('<p role="status">online, 0 unsent</p>')),
  );
});
