// What `@dashevo/evo-sdk` needs to use Freehold: the node's address, twice, and the faucet.
import { randomBytes } from 'node:crypto';
import { AssetLockProof, EvoSDK, Identity, IdentityPublicKey, IdentitySigner, PrivateKey } from '@dashevo/evo-sdk';

const node = new URL(process.env.FREEHOLD_NODE ?? 'http://127.0.0.1:7420');
const { ports } = await (await fetch(new URL('/v1/status', node))).json();
export const dapi = `http://${node.hostname}:${ports.dapi}`;

// The SDK learns from quorumUrl which keys may sign proofs. With another network, or without these addresses, it would dial other hosts.
// Without the setting, one answer that another has overtaken would make it stop using the node.
export async function connect(options) {
  const sdk = new EvoSDK({ network: 'local', trusted: true, addresses: [dapi], quorumUrl: dapi, version: 11, settings: { banFailedAddress: false }, ...options });
  await sdk.connect();
  return sdk;
}

// faucet stands in for a payment on Dash Core.
export async function faucet() {
  const response = await fetch(new URL('/v1/faucet', node), { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' });
  if (!response.ok) throw new Error(await response.text());
  const grant = await response.json();
  const hex = (text) => Buffer.from(text, 'hex');
  return {
    assetLockProof: AssetLockProof.createInstantAssetLockProof(hex(grant.instantLock), hex(grant.transaction), grant.outputIndex),
    assetLockPrivateKey: PrivateKey.fromHex(grant.privateKey, 'testnet'),
  };
}

// register makes an identity. Pass its `signing` to any call that writes.
export async function register(sdk) {
  const lock = await faucet();
  const identity = new Identity(lock.assetLockProof.createIdentityId());
  const signer = new IdentitySigner();
  [['authentication', 'master'], ['authentication', 'critical'], ['transfer', 'critical']].forEach(([purpose, securityLevel], keyId) => {
    const secret = PrivateKey.fromBytes(randomBytes(32), 'testnet');
    signer.addKey(secret);
    identity.addPublicKey(new IdentityPublicKey({ keyId, purpose, securityLevel, keyType: 'ecdsa_secp256k1', data: secret.getPublicKey().toBytes() }));
  });
  await sdk.identities.create({ identity, signer, ...lock });
  return { id: identity.id, signing: { identityKey: identity.getPublicKeyById(1), signer } };
}
