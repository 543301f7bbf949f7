// Deploys and uses a ready S-DAC through ethers, from a key with no balance. The argument is the node's URL.
import assert from 'node:assert/strict'
import fs from 'node:fs'
import { ContractFactory, JsonRpcProvider, Wallet, WebSocketProvider, ZeroAddress, zeroPadValue } from 'ethers'

const url = process.argv[2]
// By default ethers reuses an answer for 250 ms, and with blocks this quick would reuse a nonce.
const options = { cacheTimeout: -1, pollingInterval: 100 }
const provider = url.startsWith('ws') ? new WebSocketProvider(url, undefined, options) : new JsonRpcProvider(url, undefined, options)
const { abi, creation } = JSON.parse(fs.readFileSync(new URL('../../sdac/compiled.json', import.meta.url))).Members
const [owner, reader] = [Wallet.createRandom(provider), Wallet.createRandom(provider)]

const contract = await (await new ContractFactory(abi, creation, owner).deploy(0, [])).waitForDeployment()
assert.equal(await contract.owner(), owner.address)

const grantee = zeroPadValue(reader.address, 32)
const receipt = await (await contract.grant(grantee, '0x04')).wait()
assert.equal(await contract.getPermissions(reader.address, ZeroAddress), '0x84')
const [event] = await contract.queryFilter(contract.filters.Granted(grantee))
assert.equal(event.transactionHash, receipt.hash)
const block = await provider.getBlock(receipt.blockHash, true)
assert.equal(block.prefetchedTransactions[0].from, owner.address)
await assert.rejects(contract.connect(reader).terminate(), { code: 'CALL_EXCEPTION', reason: 'only the owner may do this' })
await assert.rejects(owner.sendTransaction({ to: reader.address, value: 1 }), { code: 'INSUFFICIENT_FUNDS' })
await assert.rejects(owner.sendTransaction({ to: reader.address, nonce: 0 }), { code: 'NONCE_EXPIRED' })

// ethers does not say when it has begun to listen, so the event is repeated until it is heard.
let heard = false
await contract.on('Terminated', () => { heard = true })
while (!heard) await (await contract.terminate()).wait()
assert.equal(await contract.hasExpired(), true)
process.exit(0)
