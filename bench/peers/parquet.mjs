// Measures @dsnp/parquetjs, with its defaults, writing and reading a full batch of Broadcast rows. It does not validate them.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const { ParquetReader, ParquetSchema, ParquetWriter } = createRequire(new URL('../../interop/parquet/', import.meta.url))('@dsnp/parquetjs');

const ROWS = 131072;
const base32 = (length) => Array.from(randomBytes(length), (byte) => 'abcdefghijklmnopqrstuvwxyz234567'[byte % 32]).join('');
const rows = Array.from({ length: ROWS }, (_, i) => ({
  announcementType: 2, contentHash: `bciq${base32(52)}`, fromId: 1 + (i % 1000), url: `https://content.freehold.example/ipfs/bafkrei${base32(52)}`,
}));
const column = (type) => ({ type, compression: 'GZIP' });
const schema = new ParquetSchema({ announcementType: column('INT_32'), contentHash: column('UTF8'), fromId: column('UINT_64'), url: column('UTF8') });
const dir = mkdtempSync(join(tmpdir(), 'freehold-bench-'));
const file = join(dir, 'batch.parquet');

let started = performance.now();
const writer = await ParquetWriter.openFile(schema, file, { bloomFilters: [{ column: 'contentHash' }, { column: 'fromId' }] });
for (const row of rows) await writer.appendRow(row);
await writer.close();
const writeMs = performance.now() - started;

started = performance.now();
const cursor = (await ParquetReader.openFile(file)).getCursor();
let count = 0;
while (await cursor.next()) count++;
const readMs = performance.now() - started;

assert.equal(count, ROWS);
rmSync(dir, { recursive: true });
console.log(JSON.stringify({ count, writeMs, readMs, peakMemoryMB: process.resourceUsage().maxRSS / 1000 }));
