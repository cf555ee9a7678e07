// Real audio and video files, made here, and a server's answer to a range of one.

/** Silence, at 8 kB a second. */
export function wav(seconds) {
  const size = seconds * 8000;
  const file = Buffer.alloc(44 + size, 128);
  file.write('RIFF....WAVEfmt ');
  file.write('data', 36);
  for (const [at, value] of [
    [4, 36 + size],
    [16, 16],
    [20, 0x10001],
    [24, 8000],
    [28, 8000],
    [32, 0x80001],
    [40, size],
  ])
    file.writeUInt32LE(value, at);
  return file;
}

/** A VP8 key frame of 16 by 16 green pixels. */
const FRAME = '9001009d012a1000100002c04c25a00274ba00039800feee767ff16d23a14c87ff0ad730fcc3d8500000';

const hex = (text) => Buffer.from(text, 'hex');
const uint = (value) => hex(value.toString(16).padStart(8, '0'));
/** Every size and number has four bytes, so that offsets are known before they are filled in. */
function element(id, ...children) {
  const body = Buffer.concat(children.map((child) => (typeof child === 'number' ? uint(child) : Buffer.from(child))));
  return Buffer.concat([hex(id), uint(0x10000000 + body.length), body]);
}

/** One frame a second. Each is padded, so that a seek needs another range. */
export function webm(seconds, padding = 100_000) {
  const duration = Buffer.alloc(4);
  duration.writeFloatBE(seconds * 1000);
  const info = element('1549a966', element('2ad7b1', 1e6), element('4489', duration));
  const size = element('e0', element('b0', 16), element('ba', 16));
  const track = [
    element('d7', 1),
    element('73c5', 1),
    element('83', 1),
    element('23e383', 1e9),
    element('86', 'V_VP8'),
  ];
  const tracks = element('1654ae6b', element('ae', ...track, size));
  const block = element('a3', hex(`81000080${FRAME}`));
  const clusters = Array.from({ length: seconds }, (_, second) =>
    element('1f43b675', element('e7', second * 1000), block, element('ec', Buffer.alloc(padding))),
  );
  const cueAt = (second, start) =>
    element(
      'bb',
      element('b3', second * 1000),
      element('b7', element('f7', 1), element('f1', start + second * clusters[0].length)),
    );
  const cuesFrom = (start) => element('1c53bb6b', ...clusters.map((_, second) => cueAt(second, start)));
  const cues = cuesFrom(info.length + tracks.length + cuesFrom(0).length);
  const head = element('1a45dfa3', element('4282', 'webm'), element('4287', 2), element('4285', 2));
  return Buffer.concat([head, element('18538067', info, tracks, cues, ...clusters)]);
}

export const ranged =
  (type, file) =>
  ({ headers }) => {
    const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(headers.range) ?? [];
    if (!first) return { type, body: file, headers: { 'accept-ranges': 'bytes' } };
    const body = file.subarray(+first, last ? +last + 1 : undefined);
    const range = `bytes ${first}-${+first + body.length - 1}/${file.length}`;
    return { status: 206, type, body, headers: { 'accept-ranges': 'bytes', 'content-range': range } };
  };
