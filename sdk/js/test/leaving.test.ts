// The account page's export and import on a real node, against the command line's, and its sign-in after a change of keys.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { after, before, test } from "node:test";
import { MAX_FILE } from "../account/archive.js";
import { exportAccount } from "../account/export.js";
import { importAccount } from "../account/import.js";
import { type Account, Ledger } from "../account/ledger.js";
import { MAX_ARCHIVE, MAX_ENTRIES, ZipReader, ZipWriter } from "../account/zip.js";
import { FreeholdError } from "../src/errors.js";
import type { QueryParameters } from "../src/http.js";
import { formatPiece, PART_SIZE } from "../src/vault-format.js";
import { ownServer } from "../src/vault-place.js";
import { Vault } from "../src/vault-protocol.js";
import { newDevice } from "./granted.js";
import { DevNode } from "./node.js";

const node = new DevNode();
const large = new Uint8Array(randomBytes((4 << 20) + 1));
let ledger: Ledger;
let ada: Account;
let app: string;
let own: string;

function saved(name: string, bytes: string | Uint8Array): string {
  const path = node.file(name, null);
  writeFileSync(path, bytes);
  return path;
}

const text = async (zip: ZipReader, name: string) => new TextDecoder().decode(await zip.read(name, 1 << 20));

async function altered(archive: Blob, change: (name: string, bytes: Uint8Array) => Uint8Array | string): Promise<Blob> {
  const [from, to] = [await ZipReader.open(archive), new ZipWriter()];
  for (const name of from.names()) to.add(name, Buffer.from(change(name, await from.read(name, 8 << 20))));
  return to.finish();
}

async function removeAll(): Promise<void> {
  for (const name of await ada.user.filesOf(app).list()) await ada.user.filesOf(app).delete(name);
  for (const name of JSON.parse(await node.run("files", "vault", "list", own))) await node.run("name", "vault", "remove", own, name);
}

async function assertWhole(): Promise<void> {
  assert.equal(await ada.user.filesOf(app).readText("a:draft"), "Leek soup");
  const path = saved("got", "");
  await node.run("bytes", "vault", "get", own, "sealed", "--output", path);
  assert.equal(readFileSync(path, "utf8"), "secret");
  await node.run("bytes", "vault", "get", own, "large", "--output", path);
  assert.ok(readFileSync(path).equals(large));
}

before(async () => {
  await node.start();
  ledger = await Ledger.connect(node.url);
  ada = await ledger.open(await node.createIdentity("ada"));
  await node.run("txHash", "social", "post", "Hello");
  app = await node.run(
    "id",
    "app",
    "register",
    node.file("app.json", { name: "Recipes", origins: ["https://recipes.example"], vault: true }),
  );
  own = await node.run("address", "vault", "create");
});
after(() => node.remove());

test("sign-in makes the vault after the key that owns its contract was disabled", async () => {
  const phone = await newDevice(ada.user, app, { vault: true });
  await node.run("txHash", "identity", "disable-key", "1");
  ada = await ledger.open(ada.phrase);
  const { publicKey } = (await crypto.subtle.generateKey("Ed25519", true, ["sign"])) as CryptoKeyPair;
  const key = new Uint8Array(await crypto.subtle.exportKey("raw", publicKey));
  await ada.grant(await ledger.app(app), { key, label: "Laptop", budget: 0n }, undefined);
  await phone.files.write("a:draft", "Leek soup");
});

test("the page and the command line import each other's archives", async () => {
  await node.run("bytes", "vault", "put", own, "sealed", saved("secret", "secret"), "--encrypt");
  await node.run("bytes", "vault", "put", own, "large", saved("large", large));
  const { cid } = await ada.user.upload("a picture");
  const { archive, missing } = await exportAccount(ledger, ada);
  assert.deepEqual(missing, []);
  const theirs = `${node.file("cli", null)}.zip`;
  assert.equal(await node.run("missing", "identity", "export", theirs), "[]");
  const [page, cli] = [await ZipReader.open(archive), await ZipReader.open(new Blob([readFileSync(theirs)]))];
  assert.deepEqual(page.names().sort(), cli.names().sort());
  assert.equal(await text(page, `vaults/${own}/files/sealed`), "secret");
  assert.equal(await text(page, page.names().find((name) => name.endsWith("/a%3Adraft")) ?? ""), "Leek soup");
  assert.equal(await text(page, `content/${cid}`), "a picture");

  await removeAll();
  assert.equal(await node.run("missing", "identity", "import", saved("page.zip", new Uint8Array(await archive.arrayBuffer()))), "[]");
  await assertWhole();
  await removeAll();
  assert.deepEqual(await importAccount(ledger, ada, new Blob([readFileSync(theirs)]), false), {
    files: 2,
    vaults: 2,
    restored: 3,
    missing: [],
  });
  await assertWhole();
  assert.equal((await importAccount(ledger, ada, archive, false)).restored, 0);
});

test("the page believes nothing in an archive", async () => {
  await node.run("name", "vault", "remove", own, "large");
  const { archive } = await exportAccount(ledger, ada);
  await removeAll();
  const replacing = (entry: string, old: string, by: string) =>
    altered(archive, (name, bytes) => (name.includes(entry) ? Buffer.from(bytes).toString().replace(old, by) : bytes));
  const run = async (blob: Blob | Promise<Blob>) => importAccount(ledger, ada, await blob, false);
  await assert.rejects(run(archive.slice(0, 400)), /not a whole ZIP/);
  await assert.rejects(run(replacing("manifest.json", '"version":2', '"version":3')), /version/);
  await assert.rejects(run(replacing("identity.json", ada.id, app)), /another account/);
  const many = `{"name":"${own}/x"},`.repeat(10_000);
  for (const [reason, blob] of [
    [/another hash/, replacing("content/", "a picture", "a forgery")],
    [/does not have the hash/, replacing(`${own}/stored/`, "freehold", "FREEHOLD")],
    [/may have/, replacing(`${own}/stored/`, "freehold", "freehold and more")],
    [/malformed/, replacing(`${own}/vault.json`, "/sealed", "/other")],
    [/10001 files/, replacing(`${own}/vault.json`, '"files":[', `"files":[${many}`)],
  ] as const) {
    assert.match((await run(blob)).missing[0]?.reason ?? "", reason);
    await removeAll();
  }
});

test("an archive on the page has only so many entries and bytes", async () => {
  const zip = new ZipWriter();
  for (let i = 0; i < MAX_ENTRIES; i++) zip.add(String(i), new Uint8Array());
  assert.throws(() => zip.add("more", new Uint8Array()), /freehold identity export/);
  assert.throws(() => new ZipWriter().add("huge", { length: MAX_ARCHIVE } as Uint8Array), /freehold identity export/);
  await assert.rejects(ZipReader.open({ size: MAX_ARCHIVE + 1 } as Blob), /freehold identity import/);
});

test("the page names a file that is too large for it", async () => {
  const parts = new Array(MAX_FILE / PART_SIZE + 2).fill("");
  await new Vault(ada.user, await ownServer(ledger.freehold.transport), own).write("film", formatPiece({ upload: "", parts }), {});
  assert.match((await exportAccount(ledger, ada)).missing[0]?.reason ?? "", /256 MiB/);
});

test("the page names the vaults that it cannot reach", async () => {
  const { transport } = ledger.freehold;
  const get = transport.get.bind(transport);
  const missingWith = async (changed: string, change: object) => {
    transport.get = async <T>(path: string, query?: QueryParameters): Promise<T> => {
      const answer = await get<T>(path, query);
      return path === changed ? { ...answer, ...change } : answer;
    };
    const { missing } = await exportAccount(ledger, ada).finally(() => Object.assign(transport, { get }));
    return missing.map(({ name }) => name).filter((name) => !name.endsWith("/film"));
  };
  assert.deepEqual(await missingWith(`/v1/vaults/${own}/place`, { server: own }), [`vault ${own}`]);
  assert.deepEqual(await missingWith("/v1/network/nodes", { nodes: [{ keys: { vaultRules: "outside" } }] }), [
    "vaults on an outside chain",
  ]);
  assert.deepEqual(await missingWith("/v1/vaults", { outside: true }), ["vaults on an outside chain", "all other vaults"]);
});

test("the page searches only so many documents and transactions", async () => {
  const asked = { pages: 0, accounts: 0 };
  const { transport } = ledger.freehold;
  const get = transport.get.bind(transport);
  // The node's answers are those of a type and a key with no end of use.
  transport.get = async <T>(path: string, query?: QueryParameters): Promise<T> => {
    if (path === "/v1/contracts") return { items: [{ id: "endless", types: ["note"] }] } as T;
    if (path.startsWith("/v1/accounts/")) return { address: own, nonce: asked.accounts++ === 0 ? 1001 : 0, wei: "0" } as T;
    if (!path.includes("/endless/")) return get(path, query);
    if (query?.where) throw new FreeholdError({ code: "NoIndexForQueryError", message: "no index" });
    asked.pages++;
    return { items: new Array(100).fill({ $ownerId: "another" }), next: "more" } as T;
  };
  const { missing } = await exportAccount(ledger, ada).finally(() => Object.assign(transport, { get }));
  assert.deepEqual(
    missing.map(({ name }) => name),
    ["older vaults", "some documents of endless/note"],
  );
  // It also asks about four keys and the application's vault.
  assert.deepEqual(asked, { pages: 100, accounts: 1005 });
});
