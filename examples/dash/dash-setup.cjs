// What the `dash` package needs to use Freehold: a loopback address, a wallet that asks nothing of Dash Core, and the faucet.
const Dash = require('dash');
const IdentitySyncWorker = require('@dashevo/wallet-lib/src/plugins/Workers/IdentitySyncWorker');

const node = new URL(process.env.FREEHOLD_NODE ?? 'http://127.0.0.1:7420');

async function connect(options = {}) {
  const { ports } = await (await fetch(new URL('/v1/status', node))).json();
  const client = new Dash.Client({
    network: 'testnet', // Only for the wallet's key paths. Without dapiAddresses, it would dial Dash's public nodes.
    dapiAddresses: [`${node.hostname}:${ports.dapi}:no-ssl`],
    driveProtocolVersion: 11,
    wallet: { mnemonic: null, offlineMode: true, allowSensitiveOperations: true, plugins: [IdentitySyncWorker] },
    ...options,
  });
  await client.platform.initialize();
  return client;
}

async function faucet({ platform }) {
  const response = await fetch(new URL('/v1/faucet', node), { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' });
  if (!response.ok) throw new Error(await response.text());
  const grant = await response.json();
  const hex = (text) => Buffer.from(text, 'hex');
  return {
    proof: platform.dpp.identity.createInstantAssetLockProof(hex(grant.instantLock), hex(grant.transaction), grant.outputIndex),
    key: new Dash.Core.PrivateKey(grant.privateKey),
  };
}

// This stands in for platform.identities.register(), which pays from a wallet on Dash Core.
async function register(client) {
  const { platform } = client;
  const { proof, key } = await faucet(client);
  const { identity, identityCreateTransition, identityIndex } = await platform.identities.utils.createIdentityCreateTransition(proof, key);
  await platform.broadcastStateTransition(identityCreateTransition);
  const account = await client.getWalletAccount();
  account.storage.getWalletStore(account.walletId).insertIdentityIdAtIndex(identity.getId().toString(), identityIndex);
  return platform.identities.get(identity.getId());
}

module.exports = { connect, faucet, register };
