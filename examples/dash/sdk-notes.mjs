// Publishes a contract, stores a note and finds it again, with `dash-platform-sdk`.
import { readFileSync } from 'node:fs';
import { protocol, register, sdk } from './sdk-setup.mjs';

const user = await register();

const schema = JSON.parse(readFileSync(new URL('notes.json', import.meta.url)));
const contract = sdk.dataContracts.create(user.id, 1n, schema, true, undefined, undefined, protocol);
await user.send(sdk.dataContracts.createStateTransition(contract, 'create', 1n));

const identityContractNonce = await sdk.identities.getIdentityContractNonce(user.id, contract.id) + 1n;
const note = sdk.documents.create(contract.id, 'note', { title: 'Hello from the SDK' }, user.id, identityContractNonce, 1n, protocol);
await user.send(sdk.documents.createStateTransition(note, 'create', { identityContractNonce }));

const [found] = await sdk.documents.query(contract.id, 'note', [['title', 'startsWith', 'Hello']], [['title', 'asc']]);
console.log(found.properties.title);
console.log(`freehold doc query ${contract.id.base58()} note`);
