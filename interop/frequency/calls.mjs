// Reads about a user and a provider as a client of Frequency 1 does at the port's own URL, and prints what @polkadot/api decodes.
// It then tries a sign-up there, whose list of schemas that client would leave out.
import { connect, prove, send } from "./stock.mjs";

const [user, provider] = process.argv.slice(2);
const { api, keyring } = await connect("1");
const { chain, messages, msa, schemas, state, statefulStorage, system } = api.rpc;
const head = await chain.getHeader(await chain.getFinalizedHead());
const schema = (await schemas.getBySchemaId(7)).unwrap();
const [[largest]] = await msa.checkDelegations([2n ** 64n - 1n], provider, head.number.toNumber(), null);
const version = await new Promise((resolve) => state.subscribeRuntimeVersion(resolve));
const range = { from_block: 0, from_index: 0, to_block: head.number.toNumber() + 1, page_size: 10 };
const newcomer = keyring.addFromUri("//newcomer");
const sponsor = keyring.addFromUri("//Alice");
await send(api.tx.utility.batchAll([api.tx.msa.create(), api.tx.msa.createProvider("Old")]), sponsor);
const grant = { authorizedMsaId: (await api.query.msa.publicKeyToMsaId(sponsor.address)).unwrap(), schemaIds: [17], expiration: head.number.toNumber() + 50 };
const signUp = api.tx.msa.createSponsoredAccountWithDelegation(newcomer.publicKey, prove(api, newcomer, "PalletMsaAddProvider", grant), grant);
const account = (await msa.getKeysByMsaId(user)).unwrap().msa_keys.at(-1);
console.log(
  JSON.stringify({
    spec: version.specName,
    syncing: (await system.health()).isSyncing,
    schema: `${JSON.parse(schema.model.toUtf8()).name} ${schema.model_type} ${schema.payload_location} ${schema.settings.join("+")}`,
    noSchema: (await schemas.getBySchemaId(99)).isNone,
    largest: largest.toString(),
    key: account.toHex(),
    granted: (await msa.grantedSchemaIdsByMsaId(user, provider)).unwrap().map((grant) => grant.schema_id.toNumber()),
    providers: (await msa.getAllGrantedDelegationsByMsaId(user)).map((delegation) => delegation.provider_id.toNumber()),
    authors: (await messages.getBySchemaId(17, range)).content.map((message) => message.msa_id.unwrap().toNumber()),
    pages: (await statefulStorage.getPaginatedStorage(user, 8)).map((page) => page.schema_id.toNumber()),
    toldOfV1: await send(signUp, sponsor).catch((error) => /^1010: .*must connect to \/v1/.test(error.message)),
  }),
);
await api.disconnect();
