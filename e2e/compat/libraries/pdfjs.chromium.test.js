// @module-tag slow
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { bundle, expect, script, testOf } from './rig.js';

const test = testOf(await bundle(`export { getDocument, GlobalWorkerOptions } from 'pdfjs-dist/legacy/build/pdf.mjs'`));
const worker = readFileSync(createRequire(import.meta.url).resolve('pdfjs-dist/legacy/build/pdf.worker.min.mjs'));

/** One page of text, and enough unused bytes for pdf.js to ask for ranges. */
function makePdf(text) {
  const stream = (content) => `<< /Length ${content.length} >>\nstream\n${content}\nendstream`;
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    '<< /Type /Pages /Kids [3 0 R] /Count 1 >>',
    '<< /Type /Page /Parent 2 0 R /MediaBox [0 0 200 100] /Contents 4 0 R /Resources << /Font << /F 5 0 R >> >> >>',
    stream(`BT /F 12 Tf 10 50 Td (${text}) Tj ET`),
    '<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>',
    stream('0'.repeat(500_000)),
  ];
  let file = '%PDF-1.4\n';
  let table = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  for (const [index, object] of objects.entries()) {
    table += `${`${file.length}`.padStart(10, '0')} 00000 n \n`;
    file += `${index + 1} 0 obj\n${object}\nendobj\n`;
  }
  return `${file}${table}trailer\n<< /Size ${objects.length + 1} /Root 1 0 R >>\nstartxref\n${file.length}\n%%EOF\n`;
}
const PDF = makePdf('First page');

/** The download of the whole file stops after `upTo` bytes, and stays open. Ranges are answered in full. */
function serve({ backend, server }, upTo = Infinity) {
  server.on('/pdf.worker.mjs', script(worker));
  backend.on('request', ({ headers }, response) => {
    const common = { 'content-type': 'application/pdf', 'accept-ranges': 'bytes', 'cache-control': 'no-store' };
    if (headers.range) {
      const [start, end] = headers.range.match(/\d+/g).map(Number);
      response.writeHead(206, { ...common, 'content-range': `bytes ${start}-${end}/${PDF.length}` });
      return response.end(PDF.slice(start, end + 1));
    }
    response.writeHead(200, { ...common, 'content-length': PDF.length }).write(PDF.slice(0, upTo));
    if (upTo >= PDF.length) response.end();
  });
}

const readFirstPage = ({ tab }) =>
  tab.run(async () => {
    const { getDocument, GlobalWorkerOptions } = await import('/client.js');
    GlobalWorkerOptions.workerSrc = '/pdf.worker.mjs';
    try {
      const page = await (await getDocument({ url: '/report.pdf' }).promise).getPage(1);
      return (await page.getTextContent()).items[0].str;
    } catch (error) {
      return error.status ?? error.message;
    }
  });

test('pdf.js reads the first page while the file is still arriving', async ({ unharmed }) => {
  const seen = await unharmed((site) => {
    serve(site, 2000);
    return readFirstPage(site);
  });
  expect(seen).toBe('First page');
});

test('pdf.js opens a file through a 503', async ({ compare }) => {
  const seen = await compare((site) => {
    serve(site);
    site.refuseNext();
    return readFirstPage(site);
  });
  expect(seen).toEqual({ without: 503, with: 'First page' });
});
