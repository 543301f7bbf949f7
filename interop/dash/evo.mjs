// Each call of evo-sdk that the manual lists as working.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import * as evo from '../../examples/dash/node_modules/@dashevo/evo-sdk/dist/evo-sdk.module.js';
import { connect, faucet, register } from '../../examples/dash/evo-setup.mjs';
import { check, finish, refused } from './check.mjs';
import freehold from './native.cjs';

// Bans stay on, as they are by default, so that a status that caused one would fail every later check.
const sdk = await connect({ settings: {} });
const ann = await register(sdk);
const bob = await register(sdk);
const dave = freehold('identity', 'create', 'dave').id;
const nobody = new evo.Identifier(randomBytes(32));
const strings = (list) => [...list].map(String);
const own = (user) => sdk.identities.fetch(user.id);
const DPNS = 'GWRSAVFMjXx8HpQFaNJMqBV7MBgMK4br5UESsB4S31Ec';

// A contested name is asked for first, so that its poll ends while the rest runs.
const label = `ann${[...randomBytes(6)].map((n) => 'abcdefgh'[n % 8]).join('')}`;
const poll = { dataContractId: DPNS, documentTypeName: 'domain', indexName: 'parentNameAndLabel', indexValues: ['dash', label] };
await check('a contested name', async () => {
  await sdk.dpns.registerName({ label, identity: await own(ann), ...ann.signing });
  const [values, endings, voters, ...states] = await Promise.all([
    sdk.group.contestedResources({ ...poll, startIndexValues: ['dash'], startAtValue: label, startAtValueIncluded: true, limit: 1 }),
    sdk.voting.votePollsByEndDate({ limit: 100 }),
    sdk.group.contestedResourceVotersForIdentity({ ...poll, contestantId: `${ann.id}` }),
    ...['documents', 'voteTally', 'documentsAndVoteTally'].flatMap((resultType) => [true, false].map((includeLockedAndAbstaining) => (
      sdk.voting.contestedResourceVoteState({ ...poll, resultType, includeLockedAndAbstaining, limit: 1 })))),
  ]);
  assert.deepEqual(voters, []);
  // On a slow machine the poll may have ended already.
  if ((await sdk.voting.contestedResourceVoteState({ ...poll, resultType: 'voteTally' })).winner) return;
  assert.deepEqual(values, [label]);
  assert.ok(endings.some(({ votePolls }) => votePolls.some((open) => JSON.stringify(open.toJSON()).includes(label))));
  for (const state of states) assert.deepEqual(strings(state.contenders.map((c) => c.identityId)), [`${ann.id}`]);
});

await check('identities', async () => {
  const { identities } = sdk;
  const credits = BigInt(freehold('identity', 'show', dave).balance);
  assert.equal((await identities.fetch(dave)).balance, credits);
  assert.equal((await identities.fetchUnproved(dave)).balance, credits);
  assert.equal(await identities.balance(dave), credits);
  assert.equal((await identities.balanceAndRevision(dave)).balance, credits);
  assert.deepEqual(Object.fromEntries(await identities.balances([dave, nobody])), { [dave]: credits, [nobody]: null });
  for (const read of ['fetch', 'balance', 'balanceAndRevision', 'nonce']) assert.equal(await identities[read](nobody), undefined, read);
  const keyIds = async (request) => (await identities.getKeys({ identityId: `${bob.id}`, request })).map((key) => key.keyId);
  assert.deepEqual(await keyIds({ type: 'all' }), [0, 1, 2]);
  assert.deepEqual(await keyIds({ type: 'specific', specificKeyIds: [2, 9] }), [2]);
  assert.equal(`${(await identities.byPublicKeyHash(bob.signing.identityKey.getPublicKeyHash())).id}`, `${bob.id}`);
  assert.equal(await identities.byPublicKeyHash(randomBytes(20)), undefined);

  const before = await identities.balance(bob.id);
  assert.ok(await identities.topUp({ identity: await own(bob), ...await faucet() }) > before);
  const paid = await identities.creditTransfer({ identity: await own(bob), recipientId: dave, amount: 500_000n, signer: bob.signing.signer });
  assert.equal(paid.recipientBalance, credits + 500_000n);
  assert.equal(await identities.nonce(bob.id), 1n);
});

await check('keys', async () => {
  const secret = evo.PrivateKey.fromBytes(randomBytes(32), 'testnet');
  const data = Buffer.from(secret.getPublicKeyHash(), 'hex');
  const key = new evo.IdentityPublicKeyInCreation({ keyId: 3, purpose: 'authentication', securityLevel: 'high', keyType: 'ecdsa_hash160', data });
  bob.signing.signer.addKey(secret);
  await sdk.identities.update({ identity: await own(bob), addPublicKeys: [key], signer: bob.signing.signer });
  assert.deepEqual(strings((await sdk.identities.byNonUniquePublicKeyHash(data)).map(({ id }) => id)), [`${bob.id}`]);
  assert.deepEqual(await sdk.identities.byNonUniquePublicKeyHash(data, bob.id), []);
  await sdk.identities.update({ identity: await own(bob), disablePublicKeys: [3], signer: bob.signing.signer });
  assert.ok((await own(bob)).getPublicKeyById(3).disabledAt > 0);
});

const card = {
  type: 'object', additionalProperties: false, transferable: 1, tradeMode: 1, required: ['rank', '$createdAt'],
  properties: { rank: { type: 'integer', minimum: 0, position: 0 } },
  indices: [{ name: 'byRank', unique: true, properties: [{ rank: 'asc' }] }],
};
const diary = { type: 'object', additionalProperties: false, documentsKeepHistory: true, canBeDeleted: false, properties: { text: { type: 'string', position: 0 } } };
let contract;

await check('contracts', async () => {
  const draft = new evo.DataContract({ ownerId: ann.id, identityNonce: 1n, schemas: { card }, platformVersion: 11 });
  const json = draft.toJSON(11);
  json.config = { ...json.config, keepsHistory: true, requiresIdentityEncryptionBoundedKey: 2 };
  const first = await sdk.contracts.publish({ dataContract: evo.DataContract.fromJSON(json, true, 11), ...ann.signing });
  const next = { ...(await sdk.contracts.fetch(first.id)).toJSON(11), version: 2, documentSchemas: { card, diary } };
  await sdk.contracts.update({ dataContract: evo.DataContract.fromJSON(next, true, 11), ...ann.signing });
  sdk.wasm.removeCachedContract(first.id); // The SDK would go on using the version that it published.
  contract = await sdk.contracts.fetch(first.id);
  assert.equal(contract.version, 2);
  assert.equal(await sdk.contracts.fetch(nobody), undefined);
  const many = await sdk.contracts.getMany([contract.id, DPNS, nobody]);
  assert.deepEqual([contract.id, DPNS, nobody].map((id) => many.get(`${id}`)?.version), [2, 1, undefined]);
  const versions = async (query) => [...(await sdk.contracts.getHistory({ dataContractId: `${contract.id}`, ...query })).values()].map((c) => c.version);
  assert.deepEqual(await versions(), [1, 2]);
  assert.deepEqual(await versions({ limit: 1 }), [2]);
});

await check('keys for a contract', async () => {
  const secret = evo.PrivateKey.fromBytes(randomBytes(32), 'testnet');
  bob.signing.signer.addKey(secret);
  const key = new evo.IdentityPublicKeyInCreation({
    keyId: 4, purpose: 'encryption', securityLevel: 'medium', keyType: 'ecdsa_secp256k1', data: secret.getPublicKey().toBytes(),
    contractBounds: evo.ContractBounds.SingleContract(contract.id),
  });
  await sdk.identities.update({ identity: await own(bob), addPublicKeys: [key], signer: bob.signing.signer });
  const found = await sdk.identities.contractKeys({ identityIds: strings([ann.id, bob.id]), contractId: `${contract.id}`, purposes: [1, 2] });
  assert.deepEqual(found.flatMap(({ keys }) => keys.map(({ keyId }) => keyId)), [4]);
});

await check('documents', async () => {
  const cards = { dataContractId: `${contract.id}`, documentTypeName: 'card' };
  const draft = (rank) => new evo.Document({ ...cards, ownerId: ann.id, properties: { rank } });
  const document = draft(1);
  const get = () => sdk.documents.get(contract.id, 'card', document.id);
  const revised = async () => Object.assign(await get(), { revision: (await get()).revision + 1n });
  await sdk.documents.create({ document, ...ann.signing });
  await refused(sdk.documents.create({ document: draft(1), ...ann.signing }), /DuplicateUniqueIndex/);
  await sdk.documents.replace({ document: Object.assign(await revised(), { properties: { rank: 2 } }), ...ann.signing });
  await sdk.documents.transfer({ document: await revised(), recipientId: bob.id, ...ann.signing });
  await sdk.documents.setPrice({ document: await revised(), price: 900n, ...bob.signing });
  await sdk.documents.purchase({ document: await revised(), buyerId: ann.id, price: 900n, ...ann.signing });
  const shown = freehold('doc', 'get', contract.id, 'card', document.id);
  assert.deepEqual([shown.$ownerId, shown.$revision, shown.rank], [`${ann.id}`, 5, 2]);
  assert.equal(await sdk.identities.contractNonce(bob.id, contract.id), 1n);
  await sdk.documents.delete({ document: await get(), ...ann.signing });
  assert.equal(await get(), undefined);
});

await check('the history of a document', async () => {
  const diaries = { dataContractId: `${contract.id}`, documentTypeName: 'diary' };
  const document = new evo.Document({ ...diaries, ownerId: ann.id, properties: { text: 'one' } });
  await sdk.documents.create({ document, ...ann.signing });
  const stored = await sdk.documents.get(contract.id, 'diary', document.id);
  await sdk.documents.replace({ document: Object.assign(stored, { revision: 2n, properties: { text: 'two' } }), ...ann.signing });
  const history = (query) => sdk.documents.history({ ...diaries, documentId: `${document.id}`, ...query });
  const texts = (found) => [...found.values()].map(({ properties }) => properties.text);
  assert.deepEqual(texts(await history()), ['one', 'two']);
  const first = await history({ limit: 1 });
  assert.deepEqual(texts(first), ['one']);
  assert.deepEqual(texts(await history({ startAtMs: Number([...first.keys()][0]) })), ['two']);
  assert.deepEqual(texts(await sdk.documents.query(diaries)), ['two']);
});

await check('names', async () => {
  const name = `${label}-2345`;
  assert.equal(await sdk.dpns.isNameAvailable(name), true);
  await sdk.dpns.registerName({ label: name, identity: await own(bob), ...bob.signing });
  assert.equal(await sdk.dpns.isNameAvailable(name), false);
  assert.equal(await sdk.dpns.resolveName(`${name}.dash`), `${bob.id}`);
  assert.equal(await sdk.dpns.username(bob.id), `${name}.dash`);
  assert.deepEqual(await sdk.dpns.usernames({ identityId: `${bob.id}` }), [`${name}.dash`]);
  assert.equal(`${(await sdk.dpns.getUsernameByName(`${name}.dash`)).identityId}`, `${bob.id}`);
});

// Token 0 keeps a history and token 1 keeps none, which decides what a proof of each action holds. Tokens 2 and 3 are the same, under a group.
const rule = (who) => ({ V0: { authorized_to_make_change: who } });
let release;
const token = (who, keeps) => ({
  baseSupply: 1000, conventions: { decimals: 0, localizations: { en: { singularForm: 'coin', pluralForm: 'coins' } } },
  keepsHistory: Object.fromEntries(['Transfer', 'Freezing', 'Minting', 'Burning', 'DirectPricing', 'DirectPurchase'].map((what) => [`keeps${what}History`, keeps])),
  ...Object.fromEntries(['manualMinting', 'manualBurning', 'freeze', 'unfreeze', 'destroyFrozenFunds', 'emergencyAction', 'maxSupplyChange'].map((what) => [`${what}Rules`, rule(who)])),
  distributionRules: {
    changeDirectPurchasePricingRules: rule(who), mintingAllowChoosingDestination: true,
    preProgrammedDistribution: { distributions: { [release]: { [bob.id]: 10 } } },
    perpetualDistribution: { distributionRecipient: { Identity: `${bob.id}` }, distributionType: { BlockBasedDistribution: { interval: 2, function: { FixedAmount: { amount: 5 } } } } },
  },
});
let coins;
await check('a contract with tokens', async () => {
  const [alone, together] = [{ Identity: `${ann.id}` }, { Group: 0 }];
  const members = { [ann.id]: 1, [bob.id]: 2 };
  const groups = { 0: { members, required_power: 3 }, 1: { members: { [ann.id]: 1, [bob.id]: 1 }, required_power: 1 } };
  // The release must still be ahead when the contract is published, however slow the machine.
  for (let lead = 10_000; !coins; lead *= 2) {
    release = Date.now() + lead;
    const tokens = [token(alone, true), token(alone, false), token(together, true), token(together, false)];
    try {
      coins = freehold('contract', 'publish', { groups, tokens: { ...tokens } }).id;
    } catch (error) {
      if (Date.now() < release || lead > 60_000) throw error;
    }
  }
  await sdk.contracts.fetch(coins);
});

for (const tokenPosition of [0, 1]) {
  await check(`token ${tokenPosition}`, async () => {
    const { tokens } = sdk;
    const id = await tokens.calculateId(coins, tokenPosition);
    const on = { dataContractId: new evo.Identifier(coins), tokenPosition };
    const asAnn = { ...on, identityId: ann.id, authorityId: ann.id, senderId: ann.id, ...ann.signing };
    const held = async () => Object.fromEntries(await tokens.balances([ann.id, bob.id], id));
    await tokens.mint({ ...asAnn, amount: 100n, recipientId: ann.id, publicNote: 'fresh' });
    await tokens.burn({ ...asAnn, amount: 10n });
    await tokens.transfer({ ...asAnn, amount: 30n, recipientId: bob.id, publicNote: 'for you' });
    await tokens.setPrice({ ...asAnn, price: 20n });
    assert.equal((await tokens.directPurchasePrices([id])).get(id).currentPrice, '20');
    assert.equal((await tokens.priceByContract(coins, tokenPosition)).currentPrice, '20');
    await tokens.setPrice({ ...asAnn, priceTiers: { 1: 20n, 10: 15n } });
    await tokens.directPurchase({ ...on, buyerId: bob.id, amount: 3n, maxTotalCost: 70n, ...bob.signing });
    assert.deepEqual(await held(), { [ann.id]: 60n, [bob.id]: 33n });
    await tokens.freeze({ ...asAnn, frozenIdentityId: bob.id });
    assert.equal((await tokens.identityTokenInfos(bob.id, [id])).get(id).isFrozen, true);
    await tokens.destroyFrozen({ ...asAnn, frozenIdentityId: bob.id });
    await tokens.unfreeze({ ...asAnn, frozenIdentityId: bob.id });
    assert.equal((await tokens.identitiesTokenInfos([bob.id, nobody], id)).get(`${bob.id}`).isFrozen, false);
    await tokens.emergencyAction({ ...asAnn, action: 'pause' });
    assert.equal((await tokens.statuses([id, nobody])).get(id).isPaused, true);
    await tokens.emergencyAction({ ...asAnn, action: 'resume' });
    await tokens.configUpdate({ ...asAnn, configurationChangeItem: evo.TokenConfigurationChangeItem.MaxSupplyItem(5000n) });
    assert.equal((await tokens.totalSupply(id)).totalSupply, 1060n);
    assert.equal((await tokens.identityBalances(ann.id, [id, nobody])).get(id), 60n);
    assert.equal((await sdk.identities.tokenBalances(ann.id, [id])).get(id), 60n);
    assert.equal((await tokens.contractInfo(id)).tokenContractPosition, tokenPosition);
  });
}

await check('a perpetual claim', async () => {
  const claimed = await sdk.tokens.claim({ dataContractId: new evo.Identifier(coins), tokenPosition: 0, identityId: bob.id, distributionType: 'perpetual', ...bob.signing });
  const amount = BigInt(claimed.document.properties.amount);
  assert.ok(amount > 0n && amount % 5n === 0n, `${amount}`);
});

await check('what does not exist is proved absent', async () => {
  const absent = `${nobody}`;
  assert.equal((await sdk.contracts.getHistory({ dataContractId: absent })).size, 0);
  assert.equal((await sdk.documents.history({ dataContractId: `${contract.id}`, documentTypeName: 'diary', documentId: absent })).size, 0);
  assert.deepEqual(await sdk.identities.contractKeys({ identityIds: [`${bob.id}`], contractId: absent, purposes: [1] }), []);
  for (const dataContractId of [absent, coins]) {
    const group = { dataContractId, groupContractPosition: 2, status: 'ACTIVE' };
    assert.equal((await sdk.group.actions(group)).size, 0);
    assert.equal((await sdk.group.actionSigners({ ...group, actionId: absent })).size, 0);
  }
  await refused(sdk.tokens.totalSupply(absent), /no token/);
});

await check('groups', async () => {
  assert.equal((await sdk.group.info(coins, 0)).requiredPower, 3);
  assert.equal(await sdk.group.info(coins, 2), undefined);
  assert.deepEqual([...(await sdk.group.infos({ dataContractId: coins })).keys()], [0, 1]);
  assert.deepEqual([...(await sdk.group.infos({ dataContractId: coins, limit: 1 })).keys()], [0]);
  assert.deepEqual([...(await sdk.group.infos({ dataContractId: coins, startAt: { position: 0, included: false } })).keys()], [1]);
  assert.equal((await sdk.group.members({ dataContractId: coins, groupContractPosition: 0 })).get(`${bob.id}`), 2n);
  assert.equal((await sdk.group.identityGroups({ identityId: `${bob.id}`, memberDataContracts: [coins] })).length, 2);
  assert.equal((await sdk.group.groupsDataContracts([coins])).get(coins).size, 2);
});

for (const tokenPosition of [2, 3]) {
  await check(`token ${tokenPosition}, under a group`, async () => {
    const group = { dataContractId: coins, groupContractPosition: 0 };
    const as = (user) => ({ dataContractId: new evo.Identifier(coins), tokenPosition, identityId: user.id, authorityId: user.id, ...user.signing });
    const frozenIdentityId = ann.id;
    for (const [call, options] of [
      ['mint', { amount: 7n, recipientId: ann.id }], ['burn', { amount: 2n }], ['setPrice', { price: 4n }], ['freeze', { frozenIdentityId }],
      ['destroyFrozen', { frozenIdentityId }], ['unfreeze', { frozenIdentityId }], ['emergencyAction', { action: 'pause' }],
    ]) {
      const proposed = await sdk.tokens[call]({ ...as(ann), ...options, publicNote: call, groupInfo: evo.GroupStateTransitionInfoStatus.proposer(0) });
      const [actionId] = (await sdk.group.actions({ ...group, status: 'ACTIVE' })).keys();
      assert.deepEqual([...await sdk.group.actionSigners({ ...group, status: 'ACTIVE', actionId })], [[`${ann.id}`, 1n]]);
      const done = await sdk.tokens[call]({ ...as(bob), ...options, groupInfo: evo.GroupStateTransitionInfoStatus.otherSigner(0, actionId) });
      assert.deepEqual([proposed.groupPower, done.groupPower], [1, 3], call);
    }
    // The SDK throws after a proposal to change the configuration, though it was taken.
    const change = { configurationChangeItem: evo.TokenConfigurationChangeItem.MaxSupplyItem(5000n) };
    await refused(sdk.tokens.configUpdate({ ...as(ann), ...change, groupInfo: evo.GroupStateTransitionInfoStatus.proposer(0) }), /Expected document/);
    const [actionId] = (await sdk.group.actions({ ...group, status: 'ACTIVE' })).keys();
    await sdk.tokens.configUpdate({ ...as(bob), ...change, groupInfo: evo.GroupStateTransitionInfoStatus.otherSigner(0, actionId) });
    assert.equal((await sdk.group.actions({ ...group, status: 'CLOSED', limit: 3 })).size, 3);
  });
}

await check('the network', async () => {
  assert.equal((await sdk.epoch.epochsInfo({ startEpoch: 9999, count: 1, ascending: false })).get(0).firstBlockHeight, 1n);
  assert.deepEqual([...(await sdk.epoch.epochsInfo({ startEpoch: 0, count: 5, ascending: true })).keys()], [0]);
  assert.ok(await sdk.system.totalCreditsInPlatform() > await sdk.identities.balance(ann.id));
  assert.ok(BigInt((await sdk.system.status()).toJSON().chain.latestBlockHeight) > 1n);
});

await check('a refusal leaves the node in use', async () => {
  await refused(sdk.epoch.current(), /startEpoch/);
  await refused(sdk.protocol.versionUpgradeState(), /does not serve/);
  const cards = { dataContractId: `${contract.id}`, documentTypeName: 'card' };
  await refused(sdk.documents.count(cards), /select=Count/);
  await refused((await connect({ version: undefined })).documents.count(cards), /count on the native API/);
  await refused(sdk.documents.query({ ...cards, where: [['rank', '>', 1]] }), /order by rank/i);
  await refused(sdk.identities.creditWithdrawal({ identity: await own(ann), amount: 1_000_000n, signer: ann.signing.signer }), /withdraw/i);
  assert.ok(await sdk.identities.balance(ann.id) > 0n);
});

await check('a poll that has ended, and a claim that is due', async () => {
  const state = () => sdk.voting.contestedResourceVoteState({ ...poll, resultType: 'documentsAndVoteTally', includeLockedAndAbstaining: true });
  for (let tries = 0; tries < 600 && !(await state()).winner; tries++) await new Promise((done) => { setTimeout(done, 200); });
  assert.equal(`${(await state()).winner.identityId}`, `${ann.id}`);
  await new Promise((done) => { setTimeout(done, release - Date.now()); });
  const claimed = await sdk.tokens.claim({ dataContractId: new evo.Identifier(coins), tokenPosition: 1, identityId: bob.id, distributionType: 'preProgrammed', ...bob.signing });
  assert.equal(BigInt(claimed.document.properties.amount), 10n);
});

// This comes last, because the SDK's cache of nonces does not see a transition that it did not build.
await check('a transfer with encrypted notes', async () => {
  const secret = evo.PrivateKey.fromBytes(randomBytes(32), 'testnet');
  ann.signing.signer.addKey(secret);
  const key = new evo.IdentityPublicKeyInCreation({ keyId: 3, purpose: 'authentication', securityLevel: 'critical', keyType: 'ecdsa_secp256k1', data: secret.getPublicKey().toBytes() });
  await sdk.identities.update({ identity: await own(ann), addPublicKeys: [key], signer: ann.signing.signer });
  const base = new evo.TokenBaseTransition({
    identityContractNonce: await sdk.identities.contractNonce(ann.id, coins) + 1n, dataContractId: coins, tokenContractPosition: 0, tokenId: await sdk.tokens.calculateId(coins, 0),
  });
  // The facade has no options for these notes.
  const transfer = new evo.TokenTransferTransition({
    base, recipientId: bob.id, amount: 1n, publicNote: 'open',
    sharedEncryptedNote: new evo.SharedEncryptedNote(1, 2, Uint8Array.of(7, 8)), privateEncryptedNote: new evo.PrivateEncryptedNote(3, 4, Uint8Array.of(9)),
  });
  const transition = evo.BatchTransition.fromBatchedTransitions([new evo.BatchedTransition(new evo.TokenTransition(transfer))], ann.id, 0).toStateTransition();
  transition.sign(secret, (await own(ann)).getPublicKeyById(3));
  const { properties } = (await sdk.stateTransitions.broadcastAndWait(transition)).document;
  const indices = ['senderKeyIndex', 'recipientKeyIndex', 'rootEncryptionKeyIndex', 'derivationEncryptionKeyIndex'].map((name) => Number(properties[name]));
  assert.deepEqual([[...properties.encryptedSharedNote], [...properties.encryptedPersonalNote], indices], [[7, 8], [9], [1, 2, 3, 4]]);
});

finish();
