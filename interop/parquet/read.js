// Prints, as JSON, what the two stock readers make of each batch file named.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import parquetjs from "@dsnp/parquetjs";
import { parquetReadObjects } from "hyparquet";

// @dsnp/parquetjs reads an id of 2^63 or more as a negative number.
const asText = (row) =>
  Object.fromEntries(
    Object.entries(row).map(([name, v]) => [name, String(typeof v === "bigint" ? BigInt.asUintN(64, v) : v)]),
  );

async function withParquetjs(bytes) {
  const reader = await parquetjs.ParquetReader.openBuffer(bytes);
  const cursor = reader.getCursor();
  const rows = [];
  for (let row; (row = await cursor.next()); ) rows.push(asText(row));
  return rows;
}

async function withHyparquet(bytes) {
  const file = new Uint8Array(bytes).buffer;
  const rows = await parquetReadObjects({ file, compressors: { GZIP: (page) => new Uint8Array(gunzipSync(page)) } });
  return rows.map(asText);
}

const results = [];
for (const path of process.argv.slice(2)) {
  const bytes = readFileSync(path);
  results.push({ parquetjs: await withParquetjs(bytes), hyparquet: await withHyparquet(bytes) });
}
console.log(JSON.stringify(results));
