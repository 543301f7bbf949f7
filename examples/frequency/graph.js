// Imports a user's pages into Frequency's graph SDK, and prints whom they name.
// With a further user, it adds that one and prints the changed pages for `freehold social write-pages`.
//
//   node graph.js USER_ID SCHEMA_ID [OTHER_ID]
//
// Private pages need GRAPH_KEYS to hold what `freehold social secret-keys --json` prints.
import sdk from "@dsnp/graph-sdk";
import { connect } from "./connect.js";

const [user, schema, other] = process.argv.slice(2);
const schemaId = Number(schema);
const api = await connect();

async function publishedKeys(dsnpUserId) {
  const page = await api.rpc.statefulStorage.getItemizedStorage(dsnpUserId, 7);
  const keys = page.items.map((item) => ({ index: item.index.toNumber(), content: item.payload.toU8a(true) }));
  return { dsnpUserId, keysHash: page.content_hash.toNumber(), keys };
}

async function bundle(dsnpUserId, keyPairs = []) {
  const pages = (await api.rpc.statefulStorage.getPaginatedStorage(dsnpUserId, schemaId)).map((page) => ({
    pageId: page.page_id.toNumber(),
    contentHash: page.content_hash.toNumber(),
    content: page.payload.toU8a(true),
  }));
  return { dsnpUserId, schemaId, keyPairs, dsnpKeys: await publishedKeys(dsnpUserId), pages };
}

const keyPairs = JSON.parse(process.env.GRAPH_KEYS ?? '{"keyPairs": []}').keyPairs.map((pair) => ({
  keyType: sdk.GraphKeyType.X25519,
  publicKey: Buffer.from(pair.publicKey, "base64"),
  secretKey: Buffer.from(pair.secretKey, "base64"),
}));

// "Mainnet" only chooses the schema ids and the limits. The SDK opens no connection.
const graph = new sdk.Graph({ environmentType: sdk.EnvironmentType.Mainnet });
graph.importUserData([await bundle(user, keyPairs)]);

if (other === undefined) {
  console.log(JSON.stringify(graph.getConnectionsForUserGraph(user, schemaId, false)));
} else {
  // To rewrite a page of connections, the SDK needs the keys and PRIds of those who are in it.
  for (const peer of graph.getConnectionsWithoutKeys()) graph.importUserData([await bundle(peer)]);
  const connection = { dsnpUserId: other, schemaId };
  graph.applyActions([{ type: "Connect", ownerDsnpUserId: user, connection, dsnpKeys: await publishedKeys(other) }]);
  const writes = graph.exportUpdates().map((update) => ({
    page: update.pageId,
    etag: String(update.prevHash),
    data: update.payload && Buffer.from(update.payload).toString("base64"),
  }));
  console.log(JSON.stringify(writes));
}
await api.disconnect();
