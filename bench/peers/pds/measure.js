// Measures the AT Protocol reference PDS: 32 accounts call createRecord over HTTP on loopback, each waiting for its answer.
// The app view and the moderation service are unset, so that it calls nothing but its own in-memory PLC directory.
const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const { rmSync } = require('node:fs');
const { dirname } = require('node:path');
const { TestNetworkNoAppView } = require('@atproto/dev-env');

const ACCOUNTS = 32;
const RECORDS_EACH = 40;
const COLLECTION = 'example.freehold.note';

/** @type {(times: number[]) => number} */
const median = (times) => times.sort((a, b) => a - b)[times.length >> 1];

async function main() {
  const unset = ['bskyAppViewUrl', 'bskyAppViewDid', 'bskyAppViewCdnUrlPattern', 'modServiceUrl', 'modServiceDid'];
  const network = await TestNetworkNoAppView.create({ pds: Object.fromEntries(unset.map((name) => [name, undefined])) });
  const agents = [];
  for (let i = 0; i < ACCOUNTS; i++) {
    agents.push(network.pds.getClient());
    await agents[i].createAccount({ handle: `user${i}.test`, email: `user${i}@example.test`, password: 'benchmark' });
  }
  const write = async (agent) => {
    const started = performance.now();
    const record = { topic: 'topic-0001', score: 123456, body: randomBytes(152).toString('base64url') };
    await agent.com.atproto.repo.createRecord({ repo: agent.session.did, collection: COLLECTION, record });
    return performance.now() - started;
  };
  await Promise.all(agents.map(write));

  const times = [];
  const started = performance.now();
  await Promise.all(agents.map(async (agent) => {
    for (let i = 0; i < RECORDS_EACH; i++) times.push(await write(agent));
  }));
  const perSecond = times.length / ((performance.now() - started) / 1000);
  const lone = [];
  for (let i = 0; i < 51; i++) lone.push(await write(agents[0]));

  const { data } = await agents[1].com.atproto.repo.listRecords({ repo: agents[1].session.did, collection: COLLECTION, limit: 100 });
  assert.equal(data.records.length, RECORDS_EACH + 1);
  console.log(JSON.stringify({ count: times.length, perSecond, p50Ms: median(times), loneWriteMs: median(lone) }));
  const stored = dirname(network.pds.ctx.cfg.db.accountDbLoc);
  await network.close();
  rmSync(stored, { recursive: true });
  process.exit(0);
}

main();
