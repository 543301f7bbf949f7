// Makes the calls that the examples leave out, about a user and a provider, and prints what @polkadot/api decodes.
import { connect } from "../../examples/frequency/connect.js";

const [user, provider] = process.argv.slice(2);
const api = await connect();
const { chain, msa, schemas, state, system } = api.rpc;
const head = await chain.getHeader(await chain.getFinalizedHead());
const schema = (await schemas.getBySchemaId(7)).unwrap();
const [[largest]] = await msa.checkDelegations([2n ** 64n - 1n], provider, head.number.toNumber(), null);
const version = api.hasSubscriptions
  ? await new Promise((resolve) => state.subscribeRuntimeVersion(resolve))
  : await state.getRuntimeVersion();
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
  }),
);
await api.disconnect();
