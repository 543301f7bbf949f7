// Measures @digitalbazaar/vc on the credentials of `freehold bench credentials`:
//
//   npm ci --ignore-scripts --prefix interop/credentials
//   freehold bench credentials --save set.json && node bench/peers/credentials.mjs set.json
//
// It checks proof and dates, and none of DSNP's rules. It is warmed up first, and keeps its contexts parsed.
import { readFileSync } from 'node:fs';
import { verifier } from '../../interop/credentials/stock.mjs';

if (process.argv.length !== 3) {
  console.error('usage: node credentials.mjs SET_FILE');
  process.exit(2);
}
const { didDocuments, credentials } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const verify = verifier(didDocuments);

async function measure(texts) {
  const latencies = [];
  const started = performance.now();
  for (const text of texts) {
    const began = performance.now();
    const failure = await verify(text);
    if (failure) throw new Error(failure);
    latencies.push(performance.now() - began);
  }
  const seconds = (performance.now() - started) / 1000;
  latencies.sort((a, b) => a - b);
  const at = (share) => Number(latencies[Math.floor(latencies.length * share)].toFixed(3));
  return { count: texts.length, perSecond: Math.round(texts.length / seconds), p50Ms: at(0.5), p99Ms: at(0.99) };
}

await measure(credentials.slice(0, 500));
console.log(JSON.stringify(await measure(credentials)));
