// A vault's whole life, as the unmodified datona-lib lives it.
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { datona, address, datonaURL, deploy } = require('./chain');

const [FILE, DIRECTORY, ENDLESS, REVERTING] = [1, 2, 3, 4].map(address);

const refused = (promise, name) => assert.rejects(promise, { name });

async function life({ vaultUrl, vaultAddress }, build, scheme, ownerKey) {
  const contract = await deploy(build, ownerKey);
  await contract.assertBytecode(build.runtime);
  const readerKey = datona.crypto.generateKey();
  const open = (key, at = contract.address) => new datona.vault.RemoteVault(datonaURL(vaultUrl, scheme), at, key, vaultAddress);
  const [owner, reader] = [open(ownerKey), open(readerKey)];
  const permit = (file, byte) => contract.transact(ownerKey, 'permit', [readerKey.address, file, byte]);

  await refused(open(ownerKey, address(0xdead)).create(), 'BlockchainError');
  await refused(reader.create(), 'ContractOwnerError');
  await refused(owner.read(FILE), 'VaultError');
  await owner.create();
  await refused(owner.create(), 'VaultError');

  const awkward = { z: '<é \u2028 🔐 \ud83d>', 10: [1e21, 1e-7, null], 2: { '': 0.1 } };
  await owner.write(awkward, FILE);
  assert.deepEqual(await owner.read(FILE), awkward);
  await owner.write('one', FILE);
  await owner.append(' two', FILE);
  await owner.append(' two', FILE);
  await refused(owner.write('x', DIRECTORY), 'PermissionError');
  await refused(owner.read(ENDLESS), 'BlockchainError');
  await refused(owner.read(REVERTING), 'BlockchainError');

  await refused(reader.read(FILE), 'PermissionError');
  await permit(FILE, '0x04');
  assert.equal(await reader.read(FILE), 'one two two');
  await refused(reader.write('x', FILE), 'PermissionError');
  await permit(FILE, '0x00');
  await refused(reader.read(FILE), 'PermissionError');

  await permit(DIRECTORY, '0x01');
  await owner.write('first', DIRECTORY + '/b.txt');
  await reader.append('dropped', DIRECTORY + '/a.txt');
  await refused(reader.append('again', DIRECTORY + '/a.txt'), 'VaultError');
  assert.equal(await owner.read(DIRECTORY), 'b.txt\na.txt');

  const guard = { nonce: contract.address, deadline: Date.now() + 300_000, vault: vaultAddress };
  assert.equal(await owner.read(DIRECTORY + '/a.txt', guard), 'dropped');
  await refused(owner.read(DIRECTORY + '/a.txt', guard), 'VaultError');

  await refused(owner.delete(), 'ContractExpiryError');
  if (scheme === 'http') {
    // Nothing is sent between setting the expiry and passing it, so the server must go by its clock.
    const expiry = Math.floor(Date.now() / 1000) + 2;
    await contract.transact(ownerKey, 'expireAt', [expiry]);
    await sleep(Math.max(0, expiry * 1000 + 10 - Date.now()));
  } else {
    await contract.terminate(ownerKey);
  }
  await refused(owner.read(FILE), 'ContractExpiryError');
  await refused(reader.delete(), 'ContractOwnerError');
  await owner.delete();
  await refused(owner.delete(), 'VaultError');
  return contract.address;
}

module.exports = { life };
