// Publishes a contract, stores a note and finds it again, with the `dash` package.
const { connect, register } = require('./dash-setup.cjs');

async function main() {
  const client = await connect();
  const { contracts, documents } = client.platform;
  const identity = await register(client);

  const contract = await contracts.create(require('./notes.json'), identity);
  await contracts.publish(contract, identity);
  client.getApps().set('notes', { contractId: contract.getId() });

  const note = await documents.create('notes.note', identity, { title: 'Hello from dash' });
  await documents.broadcast({ create: [note] }, identity);

  const [found] = await documents.get('notes.note', { where: [['title', 'startsWith', 'Hello']], orderBy: [['title', 'asc']] });
  console.log(found.get('title'));
  console.log(`freehold doc query ${contract.getId()} note`);
  await client.disconnect();
}

main();
