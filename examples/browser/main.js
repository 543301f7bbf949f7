// @ts-check
// A whole client of the native wire format, as docs/transactions.md describes it.
// Run `npm ci` here, serve this directory on localhost, and start `freehold dev`.
import { encode } from "cborg";
import * as secp from "@noble/secp256k1";
import { base58, hex } from "@scure/base";

const DASHPAY = "Bwr4WHCPz5rFVAD87RqTs3izo4zpzwsEdKPWUT1NS1C7";

/** @type {(bytes: Uint8Array) => Promise<Uint8Array>} */
const sha256 = async (bytes) => new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));

/** The version prefix, then the map. cborg sorts keys as RFC 7049 does.
 * @type {(fields: object) => Uint8Array} */
const serialize = (fields) => Uint8Array.of(1, 0, 0, 0, ...encode(fields));

/** A header byte, r and s, over the double SHA-256.
 * @type {(message: Uint8Array, secret: Uint8Array) => Promise<Uint8Array>} */
async function sign(message, secret) {
  const signature = await secp.signAsync(await sha256(await sha256(message)), secret, { prehash: false, format: "recovered" });
  signature[0] += 31;
  return signature;
}

/** @type {(url: string, body?: Uint8Array | string) => Promise<any>} */
async function call(url, body) {
  const answer = await (await fetch(url, { method: body ? "POST" : "GET", body })).json();
  if (answer.error) throw new Error(`${answer.error.code}: ${answer.error.message}`);
  return answer;
}

/** @type {(node: string, secrets: Uint8Array[]) => Promise<string>} */
async function createIdentity(node, secrets) {
  const lock = await call(`${node}/v1/faucet`, "{}");
  const publicKeys = secrets.map((secret, id) => (
    { id, type: 0, purpose: 0, securityLevel: id === 0 ? 0 : 2, readOnly: false, data: secp.getPublicKey(secret) }
  ));
  const assetLockProof = {
    type: 0, instantLock: hex.decode(lock.instantLock), transaction: hex.decode(lock.transaction), outputIndex: lock.outputIndex,
  };
  // The lock's key and each new key sign the same bytes.
  const signable = serialize({ type: 2, assetLockProof, publicKeys });
  const result = await call(`${node}/v1/transactions`, serialize({
    type: 2,
    assetLockProof,
    publicKeys: await Promise.all(publicKeys.map(async (key) => ({ ...key, signature: await sign(signable, secrets[key.id]) }))),
    signature: await sign(signable, hex.decode(lock.privateKey)),
  }));
  return result.records[0].identities[0];
}

/** @type {(node: string, id: string, secret: Uint8Array, profile: object) => Promise<void>} */
async function createProfile(node, id, secret, profile) {
  const { chainId } = await call(`${node}/v1/status`);
  const { highest } = await call(`${node}/v1/identities/${id}/nonce?contract=${DASHPAY}`);
  const fields = {
    type: 1,
    chainId,
    identityId: base58.decode(id),
    identityContractNonce: highest + 1,
    dataContractId: base58.decode(DASHPAY),
    actions: [{ action: "create", documentType: "profile", entropy: crypto.getRandomValues(new Uint8Array(32)), data: profile }],
  };
  await call(`${node}/v1/transactions`, serialize({ ...fields, signaturePublicKeyId: 1, signature: await sign(serialize(fields), secret) }));
}

const form = document.forms[0];
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const [node, displayName] = ["node", "displayName"].map((name) => String(new FormData(form).get(name)));
  const output = /** @type {HTMLOutputElement} */ (document.querySelector("output"));
  try {
    const secrets = [secp.utils.randomSecretKey(), secp.utils.randomSecretKey()];
    const id = await createIdentity(node, secrets);
    await createProfile(node, id, secrets[1], { displayName });
    const where = encodeURIComponent(JSON.stringify([["$ownerId", "==", id]]));
    const { items } = await call(`${node}/v1/contracts/${DASHPAY}/documents/profile?where=${where}`);
    output.textContent = JSON.stringify(items[0], null, 2);
  } catch (error) {
    output.textContent = String(error);
  }
});
