const assert = require('node:assert/strict');
const { createRequire } = require('node:module');
const freehold = require('./native.cjs');
const { connect, faucet, register } = require('../../examples/dash/dash-setup.cjs');
const notes = require('../../examples/dash/notes.json');

const Dash = createRequire(require.resolve('../../examples/dash/package.json'))('dash');

function refused(promise, name, code, message = /./) {
  return assert.rejects(promise, (error) => {
    assert.deepEqual([error.getCause?.().constructor.name, error.code], [name, code], error.stack);
    assert.match(error.message, message);
    return true;
  });
}

// dash has no call that transfers a document, so this lays one out for its library to read, sign and send.
async function transfer(client, identity, note, recipient) {
  const { platform } = client;
  const nonce = await platform.nonceManager.bumpIdentityContractNonce(identity.getId(), note.getDataContractId());
  const transition = await platform.dpp.stateTransition.createFromBuffer(Buffer.concat([
    [2, 0], identity.getId(), [1, 3, 0, 0], note.getId(), [Number(nonce), 4], 'note', note.getDataContractId(),
    [Number(note.getRevision()) + 1], Dash.PlatformProtocol.Identifier.from(recipient), [0, 0, 0],
  ].map((part) => Buffer.from(part))));
  const { privateKey } = (await client.getWalletAccount()).identities.getIdentityHDKeyById(identity.getId().toString(), 1);
  await transition.sign(identity.getPublicKeyById(1), privateKey.toBuffer());
  await platform.broadcastStateTransition(transition);
}

async function documentsStory(client, identity, carol) {
  const { contracts, documents } = client.platform;
  const draft = await contracts.create(notes, identity);
  await contracts.publish(draft, identity);
  const id = draft.getId();
  client.getApps().set('app', { contractId: id });
  assert.equal(freehold('contract', 'show', id).ownerId, identity.getId().toString());

  const create = async (data) => {
    const note = await documents.create('app.note', identity, data);
    await documents.broadcast({ create: [note] }, identity);
    return note;
  };
  const titles = async (query) => (await documents.get('app.note', query)).map((note) => note.get('title'));
  const named = async (title) => (await documents.get('app.note', { where: [['title', '==', title]] }))[0];
  const apple = await create({ title: 'apple', stars: 3 });
  await create({ title: 'apricot' });
  freehold('doc', 'create', id, 'note', { title: 'cherry', stars: 5 });
  assert.deepEqual(await titles({ where: [['title', 'startsWith', 'ap']], orderBy: [['title', 'desc']] }), ['apricot', 'apple']);
  assert.deepEqual(await titles({ orderBy: [['title', 'asc']], startAfter: apple.getId(), limit: 1 }), ['apricot']);
  const cherry = await named('cherry');
  assert.deepEqual([cherry.getOwnerId().toString(), Number(cherry.get('stars'))], [carol, 5]);

  await refused(create({ title: 'apple' }), 'DuplicateUniqueIndexError', 40105, /duplicate unique properties \["title"\]/);
  await refused(create({ title: 'fig', stars: 6 }), 'JsonSchemaError', 10101, /at most 5.*path: \/stars/);
  await assert.rejects(titles({ where: [['stars', '==', 5]] }), /NoIndexForQueryError/);

  const stored = await named('apple');
  stored.set('stars', 4);
  await documents.broadcast({ replace: [stored] }, identity);
  await refused(documents.broadcast({ replace: [stored] }, identity), 'InvalidDocumentRevisionError', 40106, /Some\(2\).* 2/);
  await transfer(client, identity, await named('apple'), carol);
  const native = freehold('doc', 'get', id, 'note', apple.getId());
  assert.deepEqual([native.$ownerId, native.$revision, native.stars], [carol, 3, 4]);
  const apricot = await named('apricot');
  await documents.broadcast({ delete: [apricot] }, identity);
  await refused(documents.broadcast({ delete: [apricot] }, identity), 'DocumentNotFoundError', 40101);
  assert.deepEqual(freehold('doc', 'query', id, 'note').documents.map((note) => note.title).sort(), ['apple', 'cherry']);

  const contract = await contracts.get(id);
  const schema = contract.getDocumentSchema('note');
  schema.properties.body = { type: 'string', position: 2 };
  contract.setDocumentSchema('note', schema);
  await contracts.update(contract, identity);
  const updated = freehold('contract', 'show', id);
  assert.deepEqual([updated.version, updated.documents.note.properties.body.type], [2, 'string']);
  await create({ title: 'date', body: 'new field' });
  assert.deepEqual([(await named('date')).get('body'), (await named('cherry')).get('body')], ['new field', undefined]);
  // A refusal for which we cannot build Dash's bytes keeps our message.
  await refused(contracts.update(contract, identity), 'InvalidRequestError', 3, /InvalidDataContractVersionError \(10212\)/);
}

async function identityStory(client, identity, carol) {
  const { identities, names } = client.platform;
  const id = identity.getId().toString();
  assert.equal(freehold('identity', 'show', id).balance, Number((await identities.get(id)).getBalance()));
  const before = (await identities.get(carol)).getBalance();
  await identities.creditTransfer(identity, carol, 100000);
  assert.equal(BigInt(freehold('identity', 'show', carol).balance) - BigInt(before), 100000n);

  const { proof, key } = await faucet(client);
  await client.platform.broadcastStateTransition(await identities.utils.createIdentityTopUpTransition(proof, key, identity.getId()));
  assert.ok(freehold('identity', 'show', id).balance > 1.5e12);
  const { identityCreateTransition } = await identities.utils.createIdentityCreateTransition(proof, key);
  await refused(client.platform.broadcastStateTransition(identityCreateTransition), 'IdentityAssetLockTransactionOutPointAlreadyExistsError', 10504);

  const name = `Alice-${client.platform.protocolVersion}-2.dash`;
  await names.register(name, { identity: identity.getId() }, identity);
  assert.equal((await names.resolve(name)).getOwnerId().toString(), id);
  assert.equal(freehold('name', 'resolve', name).identity, id);
  assert.deepEqual((await names.resolveByRecord('identity', carol)).map((domain) => domain.get('label')), ['carol-2']);

  const contested = `short${client.platform.protocolVersion}`;
  await names.register(`${contested}.dash`, { identity: identity.getId() }, identity);
  assert.equal(freehold('name', 'contest', contested).contenders[0].identityId, id);

  await identities.update(identity, { disable: [identity.getPublicKeyById(3)] }, {});
  assert.ok(freehold('identity', 'show', id).publicKeys[3].disabledAt > 0);
  await refused(identities.creditTransfer(identity, carol, 100000), 'PublicKeyIsDisabledError', 20006);
}

async function nativeContract(client) {
  const field = (position, type, more) => ({ position, type, ...more });
  const thing = {
    type: 'object', additionalProperties: false, required: ['$createdAt', '$updatedAtBlockHeight'],
    properties: {
      cold: field(0, 'integer', { maximum: 9 }),
      ratio: field(1, 'number'),
      inner: field(2, 'object', { additionalProperties: false, properties: { z: field(1, 'boolean'), a: field(0, 'string') } }),
      raw: field(3, 'array', { byteArray: true, maxItems: 9 }),
    },
  };
  const { id } = freehold('contract', 'publish', { config: { keepsHistory: true }, documents: { thing } });
  freehold('contract', 'update', id, { config: { keepsHistory: true }, documents: { thing, other: thing } });
  client.getApps().set('native', { contractId: id });
  // The second is valid and does not fit the width that Dash gives the field.
  for (const cold of [7, -7]) {
    const made = freehold('doc', 'create', id, 'thing', { cold, ratio: 1.5, inner: { a: 'x', z: true }, raw: 'AQI=' });
    const [got] = await client.platform.documents.get('native.thing', { where: [['$id', '==', made.id]] });
    assert.deepEqual([Number(got.get('cold')), got.get('ratio'), got.get('inner'), [...got.get('raw')]], [cold, 1.5, { a: 'x', z: true }, [1, 2]]);
  }
  const history = await client.platform.contracts.history(id, 0n, 10, 0);
  assert.deepEqual(Object.values(history).map((contract) => contract.getVersion()), [1, 2]);
  assert.ok((await client.platform.contracts.get('Bwr4WHCPz5rFVAD87RqTs3izo4zpzwsEdKPWUT1NS1C7')).hasDocumentType('contactRequest'));
  assert.ok((await client.getDAPIClient().platform.getStatus()).getChainStatus().getLatestBlockHeight() > 0n);
}

async function main() {
  const carol = freehold('identity', 'create', 'carol').id;
  freehold('name', 'register', 'carol-2');
  // Version 1 is what the package picks for "testnet" when it is told none.
  for (const driveProtocolVersion of [11, 1]) {
    const client = await connect({ driveProtocolVersion });
    const identity = await register(client);
    await documentsStory(client, identity, carol);
    await identityStory(client, identity, carol);
    await nativeContract(client);
    await client.disconnect();
  }
  console.log('passed');
}

main();
