// Plays a provider's life with the stock client of Frequency 1 or 2, in two stages. Between them the test looks at the rest of the node.
//
//   node story.mjs VERSION begin CID LENGTH
//   node story.mjs VERSION end
//
// Users 1 and 2 were made natively, and 1 follows 2. The batch has a post by user 4.
import assert from "node:assert/strict";
import { connect, prove, send } from "./stock.mjs";

const [version, stage, cid, length] = process.argv.slice(2);
const { api, keyring } = await connect(version, version === "1" ? "/v1" : "");
const { call, consts, query, rpc, tx } = api;

const TOKEN = 10n ** 8n;
const [OLD_UPDATE, FOLLOWS, BROADCAST] = [5, 8, 17];
const [providerId, userId] = [3, 4];
const provider = keyring.addFromUri("//Alice");
const user = keyring.addFromUri("//user");
const second = keyring.addFromUri("//second", {}, "ed25519");

const head = async () => (await rpc.chain.getHeader()).number.toNumber();
const soon = async () => (await head()) + consts.msa.mortalityWindowSize.toNumber();
const names = (records) => records.map(({ event }) => `${event.section}.${event.method}`);
const dataOf = (result, name) => result.events[names(result.events).indexOf(name)].event.data;
const withCapacity = (inner, options) => send(tx.frequencyTxPayment.payWithCapacity(inner), provider, options);
const capacity = async () => (await query.capacity.capacityLedger(providerId)).unwrap().remainingCapacity.toBigInt();
const pagesOf = (id) => rpc.statefulStorage.getPaginatedStorage(id, FOLLOWS);

async function becomeProvider() {
  assert.equal((await query.system.account(provider.address)).data.free.toBigInt(), 1000n * TOKEN);
  assert.ok((await tx.msa.create().paymentInfo(provider)).partialFee.toBigInt() > 0n);
  const created = dataOf(await send(tx.msa.create(), provider), "msa.MsaCreated");
  assert.equal(created.msaId.toNumber(), providerId);
  await assert.rejects(send(tx.msa.create(), provider), /KeyAlreadyRegistered/);
  await send(tx.msa.createProvider("Tides"), provider);
  const entry = version === "1" ? query.msa.providerToRegistryEntry : query.msa.providerToRegistryEntryV2;
  assert.equal((await entry(providerId)).unwrap()[version === "1" ? "providerName" : "defaultName"].toUtf8(), "Tides");
  await send(tx.capacity.stake(providerId, 500n * TOKEN), provider);
  assert.ok((await capacity()) > 0n);
}

async function signUp() {
  const expiration = await soon();
  const grant = { authorizedMsaId: providerId, [version === "1" ? "schemaIds" : "intentIds"]: [OLD_UPDATE, FOLLOWS, BROADCAST], expiration };
  const handle = { baseHandle: "Marina", expiration };
  const batch = tx.frequencyTxPayment.payWithCapacityBatchAll([
    tx.msa.createSponsoredAccountWithDelegation(user.publicKey, prove(api, user, "PalletMsaAddProvider", grant), grant),
    tx.handles.claimHandle(user.publicKey, prove(api, user, "CommonPrimitivesHandlesClaimHandlePayload", handle), handle),
  ]);
  assert.ok((await rpc.frequencyTxPayment.computeCapacityFeeDetails(batch.toHex(), null)).inclusionFee.isSome);
  assert.ok((await rpc.handles.validateHandle("Marina")).isTrue);
  const [suffix] = (await rpc.handles.getNextSuffixes("Marina", 1)).suffixes;
  const before = await capacity();
  const result = await send(batch, provider);
  assert.equal(dataOf(result, "msa.MsaCreated").msaId.toNumber(), userId);
  assert.equal(dataOf(result, "handles.HandleClaimed").handle.toUtf8(), `Marina.${suffix}`);
  assert.equal(before - (await capacity()), dataOf(result, "capacity.CapacityWithdrawn").amount.toBigInt());
  assert.ok(names(result.events).includes("utility.BatchCompleted"));

  assert.equal((await query.msa.publicKeyToMsaId(user.address)).toString(), String(userId));
  assert.equal((await rpc.handles.getMsaForHandle(`Marina.${suffix}`)).toString(), String(userId));
  assert.equal((await rpc.handles.getHandleForMsa(userId)).unwrap().base_handle.toString(), "Marina");
  const delegations = await query.msa.delegatorAndProviderToDelegation.entries(userId);
  assert.deepEqual(
    delegations.map(([key, value]) => [key.args[1].toNumber(), value.toJSON()]),
    [[providerId, { revokedAt: 0, [version === "1" ? "schemaPermissions" : "permissions"]: { [OLD_UPDATE]: 0, [FOLLOWS]: 0, [BROADCAST]: 0 } }]],
  );
  const [granted] = await call.msaRuntimeApi.getAllGrantedDelegationsByMsaId(userId);
  assert.equal(granted.permissions.length, 3);
}

// The pages are sent in the wrong order of their nonces, as a pool of workers would send them.
async function copyFollows() {
  const [{ payload }] = await pagesOf(1);
  const nonce = (await rpc.system.accountNextIndex(provider.address)).toNumber();
  const upsert = (page) => withCapacity(tx.statefulStorage.upsertPage(userId, FOLLOWS, page, 0, payload), { nonce: nonce + page });
  const [, first] = await Promise.all([upsert(1), upsert(0)]);
  const [page, spare] = await pagesOf(userId);
  assert.equal(page.payload.toHex(), payload.toHex());
  assert.equal(page.content_hash.toNumber(), dataOf(first, "statefulStorage.PaginatedPageUpdated").currContentHash.toNumber());
  await withCapacity(tx.statefulStorage.deletePage(userId, FOLLOWS, 1, spare.content_hash));
  assert.equal((await pagesOf(userId)).length, 1);
}

async function publishBatch() {
  const result = await withCapacity(tx.messages.addIpfsMessage(BROADCAST, cid, length));
  const block = (await rpc.chain.getHeader(result.status.asFinalized)).number.toNumber();
  const range = { from_block: block, from_index: 0, to_block: block + 1, page_size: 10 };
  const pages = [await (version === "1" ? rpc.messages.getBySchemaId : rpc.messages.getByIntentId)(BROADCAST, range)];
  if (version === "2") pages.push(await call.messagesRuntimeApi.getMessagesByIntentId(BROADCAST, range));
  for (const { content } of pages) assert.equal(content[0].cid.unwrap().toUtf8(), cid);
  const [key] = await query.messages[version === "1" ? "messagesV2" : "messagesV3"].keys(block);
  assert.deepEqual(key.args.map(Number), [block, BROADCAST, 0]);
}

// scan reads every block as an indexer does, and names each event with the call that caused it.
async function scan() {
  const seen = [];
  for (let number = 1, last = await head(); number <= last; number++) {
    const hash = await rpc.chain.getBlockHash(number);
    const { block } = await rpc.chain.getBlock(hash);
    const records = await (await api.at(block.header.hash)).query.system.events();
    assert.equal((await rpc.frequency.getEvents(hash)).length, records.length);
    for (const [i, name] of names(records).entries()) {
      const { phase } = records[i];
      seen.push(`${name} by ${phase.isApplyExtrinsic ? block.extrinsics[phase.asApplyExtrinsic].method.method : "a native write"}`);
    }
  }
  return seen;
}

async function revoke() {
  await send(tx.msa.revokeDelegationByDelegator(providerId), user); // It is free, and the user has no tokens.
  const [page] = await pagesOf(userId);
  await assert.rejects(withCapacity(tx.statefulStorage.deletePage(userId, FOLLOWS, 0, page.content_hash)), /UnauthorizedDelegate/);
  assert.equal((await pagesOf(userId)).length, 1);
  assert.ok((await query.msa.delegatorAndProviderToDelegation(userId, providerId)).unwrap().revokedAt.toNumber() > 0);
}

// A provider that only signs users in asks for nothing. The path that names no version refuses that, so version 2 names its own.
async function grantNothing() {
  const named = await connect(version, `/v${version}`);
  const grant = { authorizedMsaId: providerId, expiration: await soon() };
  const proof = prove(api, user, "PalletMsaAddProvider", grant);
  await send(named.api.tx.msa.grantDelegation(user.publicKey, proof, grant), provider);
  await named.api.disconnect();
  const delegation = async () => (await query.msa.delegatorAndProviderToDelegation(userId, providerId)).unwrap();
  const inForce = async () => (await rpc.msa.checkDelegations([userId], providerId, await head(), null))[0][1].isTrue;
  assert.equal((await delegation()).revokedAt.toNumber(), 0);
  assert.ok(await inForce());
  await send(tx.msa.revokeDelegationByProvider(userId), provider);
  assert.ok((await delegation()).revokedAt.toNumber() > 0);
}

async function changeKeys() {
  const added = { msaId: userId, expiration: await soon(), newPublicKey: second.publicKey };
  const [byOwner, byNewKey] = [user, second].map((pair) => prove(api, pair, "PalletMsaAddKeyData", added));
  await withCapacity(tx.msa.addPublicKeyToMsa(user.publicKey, byOwner, byNewKey, added));
  const keys = async () => (await rpc.msa.getKeysByMsaId(userId)).unwrap().msa_keys.map((key) => key.toHex());
  assert.equal((await keys()).length, 2);
  await send(tx.msa.deleteMsaPublicKey(user.publicKey), second);
  assert.deepEqual(await keys(), [api.createType("AccountId", second.publicKey).toHex()]);
  await assert.rejects(send(tx.handles.retireHandle(), user), /1010/);
}

async function retire() {
  await send(tx.handles.retireHandle(), second);
  await send(tx.msa.retireMsa(), second);
  assert.ok((await query.msa.publicKeyToMsaId(second.address)).isNone);
}

if (stage === "begin") {
  for (const step of [becomeProvider, signUp, copyFollows, publishBatch]) await step();
  const seen = await scan();
  for (const wanted of [
    "msa.MsaCreated by a native write",
    "statefulStorage.PaginatedPageUpdated by a native write",
    "system.ExtrinsicFailed by create",
    "msa.DelegationGranted by payWithCapacityBatchAll",
    "statefulStorage.PaginatedPageDeleted by payWithCapacity",
    "messages.MessagesInBlock by payWithCapacity",
  ]) {
    assert.ok(seen.includes(wanted), `no ${wanted} among ${seen}`);
  }
  assert.equal(seen.filter((line) => line.startsWith("msa.MsaCreated")).length, 4);
} else {
  for (const step of [revoke, grantNothing, changeKeys, retire]) await step();
}
await api.disconnect();
