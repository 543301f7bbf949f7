// Prints what sdac/compiled.json must hold. To renew it: node compile.js > ../../sdac/compiled.json
const fs = require('node:fs')
const path = require('node:path')
const solc = require('solc')

const sources = {}
for (const name of ['ILedger.sol', 'Governed.sol', 'Ready.sol']) {
  sources[name] = { content: fs.readFileSync(path.join(__dirname, '../../sdac', name), 'utf8') }
}
const output = JSON.parse(solc.compile(JSON.stringify({
  language: 'Solidity',
  sources,
  settings: {
    optimizer: { enabled: true, runs: 200 },
    // An old target runs on most outside chains. Without metadata, editing a comment leaves the code hash alone.
    evmVersion: 'paris',
    metadata: { appendCBOR: false },
    outputSelection: { '*': { '*': ['abi', 'evm.bytecode.object', 'evm.deployedBytecode.object'] } },
  },
})))
if (output.errors) {
  console.error(output.errors.map((e) => e.formattedMessage).join('\n'))
  process.exit(1)
}
const lines = Object.entries({ ...output.contracts['ILedger.sol'], ...output.contracts['Ready.sol'] }).map(([name, { abi, evm }]) =>
  `"${name}": ${JSON.stringify({ abi, creation: '0x' + evm.bytecode.object, runtime: '0x' + evm.deployedBytecode.object })}`)
console.log(`{\n${lines.join(',\n')}\n}`)
