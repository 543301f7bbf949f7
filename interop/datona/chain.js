// What the scripts share: datona-lib pointed at a loopback chain, and the trial S-DAC.
const fs = require('node:fs');
const path = require('node:path');
const datona = require('datona-lib');

const address = (n) => '0x' + n.toString(16).padStart(40, '0');

function datonaURL(text, scheme) {
  const url = new URL(text);
  return { scheme: scheme ?? url.protocol.slice(0, -1), host: url.hostname, port: Number(url.port) };
}

// connect must come first: the library's own default is a fixed local port.
function connect(url, chainId) {
  datona.blockchain.setProvider(datonaURL(url), {
    chainId,
    networkId: chainId,
    genesis: {},
    bootstrapNodes: [],
    hardforks: [{ name: 'spuriousDragon', block: 0 }, { name: 'petersburg', block: 0 }],
  });
}

// compile takes the name of a solc package.
function compile(compiler) {
  const content = fs.readFileSync(path.join(__dirname, 'Trial.sol'), 'utf8');
  const output = JSON.parse(require(compiler).compile(JSON.stringify({
    language: 'Solidity',
    sources: { 'Trial.sol': { content } },
    settings: { outputSelection: { '*': { Trial: ['abi', 'evm.bytecode.object', 'evm.deployedBytecode.object'] } } },
  })));
  const errors = (output.errors ?? []).filter((e) => e.severity === 'error');
  if (errors.length > 0) throw new Error(errors[0].formattedMessage);
  const { abi, evm } = output.contracts['Trial.sol'].Trial;
  return { abi, bytecode: evm.bytecode.object, runtime: evm.deployedBytecode.object };
}

async function deploy(build, key) {
  const contract = new datona.blockchain.Contract(build.abi);
  await contract.deploy(key, build.bytecode);
  return contract;
}

// run ends the process itself, because the library leaves its sockets open.
function run(main) {
  main().then(() => process.exit(0), (error) => {
    console.error(error);
    process.exit(1);
  });
}

module.exports = { datona, address, datonaURL, connect, compile, deploy, run };
