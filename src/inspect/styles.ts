export const PANEL_CSS = `
:host { all: initial; color-scheme: light dark;
  --ink: #17212b; --muted: #55616e; --line: #dde2e7; --edge: #7b8794; --page: #f2f4f6; --card: #fff;
  --good: #0a6e5c; --bad: #b3261e; --copy: #6a3fc8; --wait: #855400; --focus: #0b57d0 }
@media (prefers-color-scheme: dark) { :host {
  --ink: #e6ebf0; --muted: #a3afbc; --line: #323c47; --edge: #7b8794; --page: #212a33; --card: #161c23;
  --good: #5ad0b2; --bad: #ff968e; --copy: #bb9cff; --wait: #f0b950; --focus: #8ab4ff } }
* { box-sizing: border-box }
[hidden] { display: none !important }
:focus-visible { outline: 2px solid var(--focus); outline-offset: -2px }
.panel, .opener { position: fixed; z-index: 2147483647; color: var(--ink); background: var(--card); font: 13px/1.4 system-ui, sans-serif }
.panel { inset: auto 0 0; display: flex; flex-direction: column; height: min(60vh, 420px); border-top: 1px solid var(--edge); box-shadow: 0 -2px 12px #0003 }
.opener { inset: auto 12px 12px auto; border-radius: 16px; box-shadow: 0 1px 6px #0005 }
header, .tools { display: flex; flex-wrap: wrap; align-items: center; gap: 6px 8px; padding: 6px 10px }
header { background: var(--page); border-bottom: 1px solid var(--line) }
header p { flex: 1 1 100px; padding: 0 }
[role=tablist] { display: flex; order: -1 }
[role=tab] { border: 0; border-bottom: 2px solid transparent; border-radius: 0; background: none }
[aria-selected=true] { border-color: var(--good); font-weight: 600 }
[role=tabpanel] { flex: 1; overflow: auto; overscroll-behavior: contain }
button, select, input:not([type=checkbox]) { min-height: 28px; padding: 2px 10px; border: 1px solid var(--edge); border-radius: 5px; color: inherit; background: var(--card); font: inherit }
button, summary, label { cursor: pointer }
[type=search] { flex: 1 1 90px; min-width: 0 }
label { display: flex; align-items: center; gap: 8px; min-height: 28px }
.switches { display: grid; grid-template-columns: repeat(auto-fill, minmax(240px, 1fr)); padding: 0 10px }
p, ul, pre { margin: 0; padding: 0 }
p, .rows:empty::before { padding: 4px 10px; overflow-wrap: anywhere }
p:empty { display: none }
.rows:empty:not([data-empty=''])::before { display: block; color: var(--muted); content: attr(data-empty) }
.rows > li { display: block; border-top: 1px solid var(--line) }
summary, .rows > .line { display: flex; flex-wrap: wrap; align-items: center; gap: 0 12px; padding: 4px 10px }
.line > button { margin-left: auto }
summary:hover, [open] > summary { background: var(--page) }
summary::before { content: '▸' / ''; color: var(--muted) }
[open] > summary::before { content: '▾' / '' }
summary > :last-child { flex: 0 1 220px; font-variant-numeric: tabular-nums }
.name { flex: 1 1 200px; overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
.name, pre { font: 12px/1.6 ui-monospace, Menlo, Consolas, monospace }
summary .track { flex: 1 1 90px }
@media (width < 600px) { .name { flex-basis: 85% } summary .track { flex-basis: 60px } }
pre { padding: 4px 10px 4px 28px; white-space: pre-wrap; overflow-wrap: anywhere }
pre:empty { display: none }
.good { color: var(--good) } .bad { color: var(--bad) } .muted { color: var(--muted) }
`;
