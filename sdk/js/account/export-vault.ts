// The vaults of an export. Each file is an entry with its own bytes, and one that is encrypted is also there as it was stored.

import { keccak_256 } from "@noble/hashes/sha3.js";
import { bytesToHex, concatBytes, hexToBytes, utf8ToBytes } from "@noble/hashes/utils.js";
import { FreeholdError, hasCode } from "../src/errors.js";
import { decryptFile } from "../src/vault-age.js";
import { PART_PREFIX, PART_SIZE, type Piece, parsePieces, partName } from "../src/vault-format.js";
import { readPiece } from "../src/vault-pieces.js";
import { ownServer, placeOf } from "../src/vault-place.js";
import { Vault } from "../src/vault-protocol.js";
import { appSecretOf } from "../src/vault-secret.js";
import {
  type ArchivedBytes,
  type ArchivedVault,
  asPlainText,
  describe,
  fileEntry,
  listAll,
  listEntry,
  MAX_FILE,
  split,
  storedEntry,
} from "./archive.js";
import type { Export, Sender } from "./export.js";

/** How many of a key's latest transactions are looked at for deployments. */
const MAX_SEARCHED = 1000;
/** How many key agreement keys follow from a phrase. */
const AGREEMENT_KEYS = 256;

type Found = { address: string; appId?: string };

/** The address of what a transaction deployed: the hash of its sender and nonce, as a list in RLP. */
function deployedAt(sender: string, nonce: number): string {
  const digits: number[] = [];
  for (let rest = nonce; rest > 0; rest = Math.floor(rest / 256)) digits.unshift(rest % 256);
  const number = nonce > 0 && nonce < 0x80 ? digits : [0x80 + digits.length, ...digits];
  const list = Uint8Array.of(0xc0 + 21 + number.length, 0x80 + 20, ...hexToBytes(sender.slice(2)), ...number);
  return `0x${bytesToHex(keccak_256(list).subarray(12))}`;
}

async function isOpen(out: Export, address: string): Promise<boolean> {
  if (!(await out.get<{ codeHash?: string }>(`/v1/accounts/${address}`)).codeHash) return false;
  try {
    return !(await out.get<{ expired: boolean }>(`/v1/vaults/${address}`)).expired;
  } catch (error) {
    if (hasCode(error, "BlockchainError")) return false; // It is some other kind of contract.
    throw error;
  }
}

/** Names the vaults that no export can list. It gives true if this node's are of that kind, so that it cannot ask about the ledger's either. */
async function omitOutsideVaults(out: Export): Promise<boolean> {
  const own = await ownServer(out.account.user.freehold.transport).catch((error) => {
    if (!hasCode(error, "NotFoundError")) throw error; // A node may serve no vaults.
  });
  const { nodes } = await out.get<{ nodes: { keys?: { vaultRules?: string } }[] }>("/v1/network/nodes");
  if (own?.outside || nodes.some(({ keys }) => keys?.vaultRules === "outside")) {
    const reason = "a node's vaults follow another chain, which cannot be asked for a list of them: save any with `freehold vault get`";
    out.manifest.omitted.push({ name: "vaults on an outside chain", reason });
  }
  if (own?.outside)
    out.manifest.omitted.push({ name: "all other vaults", reason: "this node keeps none of them: use another node's page" });
  return own?.outside === true;
}

export async function exportVaults(out: Export, senders: Sender[]): Promise<void> {
  const appVaults = await out.list<Found>("app-vaults.json", `/v1/identities/${out.account.id}/app-vaults`);
  if (await omitOutsideVaults(out)) return;
  const found: Found[] = [];
  for (const vault of appVaults) {
    if (await isOpen(out, vault.address)) found.push(vault);
  }
  const deployed: { address: string; keyId: number }[] = [];
  for (const { keyId, address: sender, nonce } of senders) {
    if (nonce > MAX_SEARCHED)
      out.manifest.omitted.push({ name: "older vaults", reason: "this page looks through too few of your transactions" });
    for (let n = Math.max(0, nonce - MAX_SEARCHED); n < nonce; n++) {
      const address = deployedAt(sender, n);
      if (await isOpen(out, address)) deployed.push({ address, keyId });
    }
  }
  for (const vault of [...found, ...out.json("vaults.json", deployed)]) {
    await orOmit(out, `vault ${vault.address}`, () => exportVault(out, vault));
  }
}

/** An archive that has grown too large is no refusal, and ends the export. */
async function orOmit(out: Export, name: string, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (!(error instanceof FreeholdError)) throw error;
    out.manifest.omitted.push({ name, reason: error.message });
  }
}

function beyondThePage(message: string): FreeholdError {
  return new FreeholdError({ code: "LimitExceededError", message });
}

async function exportVault(out: Export, { address, appId }: Found): Promise<void> {
  const { user } = out.account;
  const server = await ownServer(user.freehold.transport);
  const place = await placeOf(user.freehold.transport, address);
  if (place.server && place.server !== server.address) {
    throw beyondThePage("another node keeps it, which this page may not reach: use that node's page, or `freehold identity export`");
  }
  const vault = new Vault(user, server, address);
  const { files, strict, unlisted } = await listAll(vault);
  if (unlisted > 0)
    out.manifest.omitted.push({ name: `${unlisted} files of vault ${address}`, reason: "the server does not list them for you" });
  const archived: ArchivedVault = { address, appId, server: server.address, strict, files: [] };
  for (const { name } of files.filter(({ name }) => !split(name).name.startsWith(PART_PREFIX))) {
    await orOmit(out, fileEntry(address, name), () => exportFile(out, vault, archived, name));
  }
  out.json(listEntry(address), archived);
  out.manifest.vaults.push(address);
  out.manifest.vaultFiles += archived.files.length;
}

/** Whether storing the file's own bytes, with no encryption, would give the same file again. */
function isPlain(value: unknown, pieces: Piece[]): boolean {
  if (typeof value !== "string" || pieces.length > 1) return false;
  if (pieces[0]?.parts?.length) return !pieces[0].encrypted;
  const bytes = utf8ToBytes(value);
  return bytes.length <= PART_SIZE && asPlainText(bytes) === value;
}

async function exportFile(out: Export, whole: Vault, archived: ArchivedVault, file: string): Promise<void> {
  const { address, name } = split(file);
  const vault = whole.under(address);
  const value = await vault.read(name, {});
  if (value === undefined) return; // It has been removed since the listing.
  const pieces = parsePieces(value);
  const parts = pieces.flatMap((piece) => (piece.parts ?? []).map((_, index) => partName(name, piece, index)));
  // An encrypted file of the largest size runs into one part more.
  if (parts.length > MAX_FILE / PART_SIZE + 1)
    throw beyondThePage("it has more than the 256 MiB that this page takes: use `freehold identity export`");

  let stored: ArchivedBytes[] | undefined;
  if (!isPlain(value, pieces)) {
    stored = [];
    for (const part of parts) stored.push(keep(out, vault, `${address}/${part}`, (await vault.read(part, {})) ?? ""));
    stored.push(keep(out, vault, file, value));
  }
  const contents: Uint8Array[] = [];
  const read = async () => {
    for (const piece of pieces) {
      const bytes = await readPiece(vault, name, piece, {});
      contents.push(piece.encrypted ? decrypt(out, bytes, archived.appId) : bytes);
    }
  };
  // A file that cannot be opened here can still be put back as it was stored.
  await (stored ? orOmit(out, fileEntry(vault.contract, file), read) : read());
  const bytes = concatBytes(...contents);
  out.zip.add(fileEntry(vault.contract, file), bytes);
  archived.files.push({ ...describe(file, bytes), stored });
}

function keep(out: Export, vault: Vault, file: string, value: unknown): ArchivedBytes {
  const bytes = utf8ToBytes(JSON.stringify(value));
  const kept = describe(file, bytes);
  out.zip.add(storedEntry(vault.contract, kept.sha256), bytes);
  return kept;
}

function decrypt(out: Export, sealed: Uint8Array, appId: string | undefined): Uint8Array {
  const { keys } = out.account.user;
  for (let index = appId ? -1 : 0; keys && index < AGREEMENT_KEYS; index++) {
    try {
      return decryptFile(sealed, appId && index < 0 ? appSecretOf(keys, appId) : keys.secret("dsnp/key-agreement", index));
    } catch (error) {
      if (!hasCode(error, "VaultFileUnreadableError")) throw error;
    }
  }
  throw new FreeholdError({
    code: "VaultFileUnreadableError",
    message: "none of your keys opens it, so it is there only as it was stored",
  });
}
