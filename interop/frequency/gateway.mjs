// Makes the calls that Frequency's Gateway makes and story.mjs does not, for a user who signs up with an Ethereum key.
import assert from "node:assert/strict";
import * as ethereum from "@frequency-chain/ethereum-utils";
import { connect, send } from "./stock.mjs";

const { api, keyring } = await connect("2");
const { call, consts, query, rpc, tx } = api;
const provider = keyring.addFromUri("//Alice");

// An indexer follows the chain while all this goes on.
const created = new Promise((resolve) => {
  query.system.events((records) => {
    for (const { event } of records) if (api.events.msa.MsaCreated.is(event) && event.data.msaId.eq(2)) resolve(event.data.key.toHex());
  });
});
const heads = [];
await rpc.chain.subscribeNewHeads((header) => heads.push(header.number.toNumber()));

const [{ entityId }] = (await call.schemasRuntimeApi.getRegisteredEntitiesByName("dsnp.public-key-key-agreement")).unwrap();
const keysId = entityId.asIntent.toNumber();
assert.deepEqual((await call.schemasRuntimeApi.getIntentById(keysId, true)).toJSON(), {
  intentId: 7,
  payloadLocation: "Itemized",
  settings: ["AppendOnly", "SignatureRequired"],
  schemaIds: [7],
});
const [oldProfile] = (await call.schemasRuntimeApi.getRegisteredEntitiesByName("dsnp.profile")).unwrap();
assert.deepEqual((await call.schemasRuntimeApi.getIntentById(oldProfile.entityId.asIntent, true)).unwrap().schemaIds.toJSON(), []);
assert.ok((await rpc.engine.createBlock(true, true)).aux.isNewBest.isTrue);
assert.ok((await query.schemas.schemaInfos(17)).unwrap().modelType.isParquet);
assert.equal(JSON.parse((await query.schemas.schemaPayloads(keysId)).unwrap().toUtf8()).name, "PublicKey");
assert.equal(consts.system.ss58Prefix.toNumber(), 90);

await send(tx.utility.batchAll([tx.msa.create(), tx.msa.proposeToBeProvider("Tides"), tx.capacity.stake(1, 10n ** 10n)]), provider);

const { privateKey, address } = ethereum.createRandomKey();
const pair = ethereum.getKeyringPairFromSecp256k1PrivateKey(Buffer.from(privateKey.slice(2), "hex"));
const account = ethereum.getUnifiedPublicKey(pair);
const expiration = (await rpc.chain.getHeader()).number.toNumber() + 100;
const signed = async (typed, payload) => [account, await ethereum.sign(privateKey, typed, "Dev"), { ...payload, expiration }];
const graphKey = "0x400514f63edc89d414061bf451cc99b1f2b43fac920c351be60774559a31523c75";
const recoveryCommitment = `0x${"07".repeat(32)}`;
const signUp = tx.frequencyTxPayment.payWithCapacityBatchAll([
  tx.msa.createSponsoredAccountWithDelegation(...(await signed(ethereum.createAddProvider("1", [8], expiration), { authorizedMsaId: 1, intentIds: [8] }))),
  tx.handles.claimHandle(...(await signed(ethereum.createClaimHandlePayload("Marina", expiration), { baseHandle: "Marina" }))),
  tx.statefulStorage.applyItemActionsWithSignatureV2(
    ...(await signed(ethereum.createItemizedSignaturePayloadV2(keysId, 0, expiration, [ethereum.createItemizedAddAction(graphKey)]), {
      schemaId: keysId,
      targetHash: 0,
      actions: [{ Add: { data: graphKey } }],
    })),
  ),
  tx.msa.addRecoveryCommitment(
    ...(await signed(ethereum.createRecoveryCommitmentPayload(recoveryCommitment, expiration), { discriminant: "RecoveryCommitmentPayload", recoveryCommitment })),
  ),
]);
const { status, txHash, txIndex } = await send(signUp, provider, { nonce: -1 });
assert.equal(await created, address.unifiedAddress.toLowerCase());

const { block } = await rpc.chain.getBlock(status.asFinalized);
assert.equal(block.extrinsics[txIndex].hash.toHex(), txHash.toHex());
const then = await api.at(status.asFinalized);
assert.equal((await then.query.timestamp.now()).toString(), block.extrinsics[0].args[0].toString());
const nextEpoch = (await then.query.capacity.currentEpochInfo()).epochStart.add(await then.query.capacity.epochLength());
assert.ok(nextEpoch.gt(await then.query.system.number()));
assert.equal((await query.capacity.stakingTargetLedger(provider.address, 1)).unwrap().amount.toBigInt(), 10n ** 10n);
assert.equal((await query.msa.msaIdToRecoveryCommitment(2)).toHex(), recoveryCommitment);
assert.equal((await call.statefulStorageRuntimeApi.getItemizedStorageV2(2, keysId)).asOk.items[0].payload.toHex(), graphKey);
assert.equal((await call.handlesRuntimeApi.getHandleForMsa(2)).unwrap().baseHandle.toUtf8(), "Marina");

const revokedAt = async () => (await call.msaRuntimeApi.getDelegationForMsaAndProvider(2, 1)).unwrap().revokedAt.toNumber();
assert.equal(await revokedAt(), 0);
await send(tx.msa.revokeDelegationByDelegator(1), ethereum.getUnifiedAddress(pair), { signer: ethereum.getEthereumRegularSigner(pair) });
assert.ok((await revokedAt()) > block.header.number.toNumber());
assert.ok(heads.length > 0 && heads.every((number, i) => number === heads[0] + i), `the heads are ${heads}`);
await api.disconnect();
