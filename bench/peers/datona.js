// Measures 1 KiB reads from datona-lib's VaultKeeper over anvil, as `freehold bench vault` measures ours:
// requests are signed before the clock starts and sent over HTTP on loopback, each checked by two contract calls.
// The keeper's store is a map in memory, so it neither seals nor syncs.
//
//   node bench/peers/datona.js [COUNT [CONNECTIONS]]
const assert = require('node:assert/strict');
const { execFileSync, spawn } = require('node:child_process');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const readline = require('node:readline');
const { text } = require('node:stream/consumers');

const [count = 2000, connections = 32] = process.argv.slice(2).map(Number);
assert(count >= 1 && connections >= 1, 'usage: node bench/peers/datona.js [COUNT [CONNECTIONS]]');

const suite = path.join(__dirname, '..', '..', 'interop', 'datona');
if (!fs.existsSync(path.join(suite, 'node_modules'))) {
  execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: suite, stdio: ['ignore', 2, 2] });
}
const { datona, address, datonaURL, connect, compile, deploy, run } = require(path.join(suite, 'chain'));
const { startKeeper } = require(path.join(suite, 'keeper'));

async function startAnvil() {
  const platform = `anvil-${process.platform}-${process.arch.replace('x64', 'amd64')}`;
  const anvil = spawn(path.join(suite, 'node_modules', '@foundry-rs', platform, 'bin', 'anvil'),
    ['--host', '127.0.0.1', '--port', '0', '--gas-price', '0', '--base-fee', '0', '--disable-min-priority-fee']);
  process.on('exit', () => anvil.kill());
  for await (const line of readline.createInterface(anvil.stdout)) {
    if (line.startsWith('Listening on ')) return { url: 'http://' + line.slice('Listening on '.length), log: anvil.stdout };
  }
  throw new Error('anvil did not start');
}

run(async () => {
  const anvil = await startAnvil();
  anvil.log.resume();
  connect(anvil.url, 31337);
  const [owner, reader, file, data] = [datona.crypto.generateKey(), datona.crypto.generateKey(), address(1), 'x'.repeat(1024)];
  const contract = await deploy(compile('solc'), owner);
  await contract.transact(owner, 'permit', [reader.address, file, '0x04']);
  const keeper = await startKeeper();
  const vault = new datona.vault.RemoteVault(datonaURL(keeper.urls.http), contract.address, owner, keeper.address);
  await vault.create();
  await vault.write(data, file);

  const request = datona.comms.encodeTransaction({ txnType: 'VaultRequest', requestType: 'read', contract: contract.address, file }, reader);
  const agent = new http.Agent({ keepAlive: true });
  const post = () => new Promise((resolve, reject) => {
    http.request(keeper.urls.http, { method: 'POST', agent }, (response) => resolve(text(response))).on('error', reject).end(request);
  });

  const times = [];
  let sent = 0;
  const start = performance.now();
  await Promise.all(Array.from({ length: connections }, async () => {
    while (sent++ < count) {
      const before = performance.now();
      const answer = await post();
      times.push(performance.now() - before);
      assert(answer.includes(data), answer);
    }
  }));
  const seconds = (performance.now() - start) / 1000;
  times.sort((a, b) => a - b);
  const percentile = (p) => Number(times[Math.floor(p * (times.length - 1))].toFixed(2));
  console.log(JSON.stringify({ peer: 'datona-lib over anvil', count, perSecond: Math.round(count / seconds), p50Ms: percentile(0.5), p99Ms: percentile(0.99) }));
});
