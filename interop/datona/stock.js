// The stock side of each test: node stock.js ROLE SETTINGS_FILE. Results are lines of JSON.
const fs = require('node:fs');
const { text: readAll } = require('node:stream/consumers');
const { datona, address, datonaURL, connect, compile, deploy, run } = require('./chain');
const { listen, startKeeper } = require('./keeper');
const { life } = require('./life');

const settings = JSON.parse(fs.readFileSync(process.argv[3], 'utf8'));
const keys = (settings.keys ?? []).map((hex) => new datona.crypto.Key(hex));
const say = (value) => fs.writeSync(1, JSON.stringify(value) + '\n');

const roles = {
  async compile() {
    say(['solc-0.6', 'solc'].map(compile));
  },

  // Each compiler's contract over each transport, side by side with a key each.
  async lives() {
    const cases = settings.builds.flatMap((build) => ['http', 'ws', 'file'].map((scheme) => [build, scheme]));
    say(await Promise.all(cases.map(([build, scheme], i) => life(settings, build, scheme, keys[i]))));
  },

  // Serves the reference keeper, and terminates the contract when standard input ends.
  async keeper() {
    const contract = await deploy(settings.builds[0], keys[0]);
    say({ contract: contract.address, ...(await startKeeper()) });
    await readAll(process.stdin);
    await contract.terminate(keys[0]);
    say('terminated');
    await new Promise(() => {});
  },

  // Asks for access, and reads a file from the vault that it is given.
  async requester() {
    const key = datona.crypto.generateKey();
    const urls = await listen(async (text) => {
      const { txn, signatory } = datona.comms.decodeTransaction(text);
      await new datona.blockchain.GenericSmartDataAccessContract(txn.contract).assertOwner(signatory);
      const vault = new datona.vault.RemoteVault(txn.vaultUrl, txn.contract, key, txn.vaultAddress);
      say({ ref: txn.ref, data: await vault.read(address(0) + '/' + settings.file) });
      return datona.comms.encodeTransaction(datona.comms.createSuccessResponse(), key);
    });
    say(JSON.parse(datona.comms.encodeTransaction({
      txnType: 'SmartDataAccessRequest',
      version: '0.0.1',
      contract: { hash: datona.crypto.hash(settings.runtime) },
      api: { url: datonaURL(urls.ws), acceptTransaction: { ref: 7 }, rejectTransaction: {} },
    }, key)));
    await readAll(process.stdin);
  },

  // Answers a request with a contract that is not the one asked for, then rejects it.
  async owner() {
    const request = new datona.comms.SmartDataAccessRequest(settings.request, keys[0]);
    const contract = await deploy(settings.builds[1], keys[0]);
    const accepted = await request.accept(contract.address, settings.vaultAddress, datonaURL(settings.vaultUrl));
    const rejected = await request.reject('not now');
    say([accepted.txn.error?.name, rejected.txn.responseType]);
  },
};

run(async () => {
  if (settings.chainUrl) connect(settings.chainUrl, settings.chainId);
  await roles[process.argv[2]]();
});
