// What `dash-platform-sdk` needs to use Freehold: a loopback address, no proofs, and the faucet.
import { randomBytes } from 'node:crypto';
import { DashPlatformSDK } from 'dash-platform-sdk';
import { PrivateKeyWASM } from 'dash-platform-sdk/types.js';

const node = new URL(process.env.FREEHOLD_NODE ?? 'http://127.0.0.1:7420');
const { ports } = await (await fetch(new URL('/v1/status', node))).json();

// Pass this wherever the SDK takes a platform version: its default is a later one.
export const protocol = 11;

// Without dapiUrl and quorumKeyProvider, the SDK would dial public hosts.
export const sdk = new DashPlatformSDK({
  network: 'testnet',
  grpc: { dapiUrl: `http://${node.hostname}:${ports.dapi}` },
  proofs: false,
  quorumKeyProvider: { getQuorumPublicKey: () => Promise.reject(new Error('Freehold gives no GroveDB proofs')) },
});

// register makes an identity with a master key and a critical key, and returns its id and a way to send as it.
export async function register() {
  const response = await fetch(new URL('/v1/faucet', node), { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' });
  if (!response.ok) throw new Error(await response.text());
  const grant = await response.json();
  const keys = ['MASTER', 'CRITICAL'].map((securityLevel) => ({ securityLevel, secret: PrivateKeyWASM.fromBytes(randomBytes(32), 'testnet') }));
  const create = (sign) => sdk.identities.createStateTransition('create', {
    assetLockProof: { type: 'instantLock', ...grant },
    publicKeys: keys.map(({ securityLevel, secret }, id) => (
      { id, securityLevel, purpose: 'AUTHENTICATION', keyType: 'ECDSA_SECP256K1', readOnly: false, data: secret.getPublicKey().bytes(), signature: sign?.(secret) }
    )),
  });
  const transition = create((secret) => secret.sign(create().getSignableBytes()));
  transition.signByPrivateKey(PrivateKeyWASM.fromHex(grant.privateKey, 'testnet'));
  await sdk.stateTransitions.broadcast(transition);

  const identity = await sdk.identities.getIdentityByPublicKeyHash(keys[0].secret.getPublicKeyHash());
  const send = async (unsigned) => {
    unsigned.sign(keys[1].secret, identity.getPublicKeys()[1]);
    await sdk.stateTransitions.broadcast(unsigned);
    return unsigned;
  };
  return { id: identity.id, send };
}
