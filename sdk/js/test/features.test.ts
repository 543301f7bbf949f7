// Uploads, private files, names, tokens, posts and statements on a real node, each with a user's own keys and with an app key.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { after, before, describe, test } from "node:test";
import { contractIdOf, idBytes } from "../src/ids.js";
import { Freehold, type Progress, tokenId, type User } from "../src/index.js";
import { encodeFollows } from "../src/social-chunks.js";
import { openAppVault } from "../src/vault-protocol.js";
import { newDevice } from "./granted.js";
import { DevNode } from "./node.js";

const node = new DevNode();
const freehold = new Freehold(node.url);
const picture = new Blob([readFileSync(new URL("../../../docs/console.png", import.meta.url))], { type: "image/png" });
const social = { announcementTypes: [0, 2, 3, 4, 6], userDataTypes: ["publicFollows", "profileResources"] };
const supply = 2n ** 60n + 1n;
let app: string;
let token: string;
let ada: User;
let bob: User;
let phone: User;
let laptop: User;
/** A device of ada's whose grant allows nothing that is tested here. */
let bystander: User;

async function setUp(): Promise<void> {
  await node.start();
  ada = await freehold.restore(await node.createIdentity("ada"));
  bob = await freehold.restore(await node.createIdentity("bob"));
  const conventions = { decimals: 0, localizations: { en: { singularForm: "acorn", pluralForm: "acorns" } } };
  const acorns = { tokens: { 0: { conventions, baseSupply: 1 } } };
  const contract = await node.run("id", "contract", "publish", node.file("acorns.json", acorns), "--as", "ada");
  token = tokenId(contract, 0);
  await node.run("txHash", "token", "mint", contract, "0", String(supply - 1n), "--to", "ada", "--as", "ada");
  const dpns = contractIdOf("dpns");
  const asked = { contracts: [dpns], social: true, files: true, vault: true, tokens: [{ tokenId: token, limit: 10 }] };
  const record = { name: "Recipes", origins: ["https://recipes.example"], ...asked };
  app = await node.run("id", "app", "register", node.file("app.json", record), "--as", "bob");
  const scope = { ...asked, contracts: [{ id: idBytes(dpns) }], social, tokens: [{ tokenId: idBytes(token), limit: 10 }] };
  phone = await newDevice(ada, app, scope);
  laptop = await newDevice(ada, app, scope);
  bystander = await newDevice(ada, app, { social: { announcementTypes: [8] } });
}

const signers = { "own keys": () => ada, "an app key": () => phone };

function uploads(): void {
  for (const [kind, user] of Object.entries(signers)) {
    test(`load from the node, with ${kind}`, async () => {
      const bytes = randomBytes(200_000);
      const progress: Progress[] = [];
      const made = await user().upload(bytes, { onProgress: (step) => progress.push(step) });
      assert.deepEqual(Buffer.from(await (await fetch(made.url)).arrayBuffer()), bytes);
      assert.deepEqual(progress.at(-1), { loaded: 200_000, total: 200_000 });
      for (const reference of [made.cid, made.url, made.publicUrl, made.contentHash]) {
        assert.equal(freehold.pictureUrl(reference), made.url);
      }
    });
  }

  test("a large one is awaited, listed and removed by the app key that made it", async () => {
    const others = await ada.upload("not the application's");
    const { copies, ...made } = await phone.upload(new Blob([randomBytes((16 << 20) + 1)]), { waitForCopies: true });
    assert.equal(copies, 1);
    assert.deepEqual((await phone.uploads()).at(-1), made);
    await assert.rejects(phone.removeUpload(others.cid), { code: "NotGrantedError" });
    await phone.removeUpload(made.cid);
    assert.equal((await fetch(made.url)).status, 404);
  });

  test("a width gives the next larger thumbnail", async () => {
    const { cid, url } = await phone.upload(picture);
    assert.equal(freehold.pictureUrl(cid, { width: 100 }), `${url}?width=160`);
    assert.equal(freehold.pictureUrl(cid, { width: 2000 }), url);
    const thumbnail = await fetch(freehold.pictureUrl(cid, { width: 100 }));
    assert.match(thumbnail.headers.get("Content-Type") ?? "", /^image\//);
    assert.ok((await thumbnail.blob()).size < picture.size);
  });

  test("refusals name their cause", async () => {
    assert.throws(() => freehold.pictureUrl("../v1/status"), { code: "InvalidInputError" });
    await assert.rejects(bystander.upload("text"), { code: "NotGrantedError" });
    await assert.rejects(ada.upload({} as Blob), { code: "InvalidInputError" });
    await assert.rejects(ada.upload(new Blob(Array(257).fill(new Blob([new Uint8Array(1 << 20)])))), { code: "LimitExceededError" });
    await assert.rejects(ada.upload("text", { signal: AbortSignal.abort() }), { name: "AbortError" });
  });
}

function privateFiles(): void {
  const address = async () => (await freehold.transport.get<{ vaultAddress: string }>(`/v1/grants/${phone.grantId}`)).vaultAddress;

  test("are shared by the user's devices and their phrase, and are hidden from the node", async () => {
    await assert.rejects(phone.files.read("draft"), { code: "VaultNotFoundError" });
    assert.equal(await ada.filesOf(app).read("draft"), null);
    await phone.files.write("draft", "Leek soup 🥣");
    assert.equal(await laptop.files.readText("draft"), "Leek soup 🥣");
    assert.equal(await ada.filesOf(app).readText("draft"), "Leek soup 🥣");
    const stored = String(await (await openAppVault(phone, app)).read("draft", {}));
    const bytes = Buffer.from(JSON.parse(stored.slice("\0freehold/1 ".length, -1)).data, "base64");
    assert.ok(!bytes.includes("Leek"));

    await ada.filesOf(app).write("empty é", "");
    assert.equal(await phone.files.readText("empty é"), "");
    assert.deepEqual(await phone.files.list(), ["draft", "empty é"]);
    await laptop.files.delete("empty é");
    await laptop.files.delete("empty é");
    assert.equal(await phone.files.read("empty é"), null);
  });

  test("Go reads a small file and one in parts, and the parts go with their file", async () => {
    const large = randomBytes((4 << 20) + 1000);
    await phone.files.write("large", large);
    assert.ok(large.equals((await laptop.files.read("large")) ?? new Uint8Array()));
    for (const [name, want] of [["draft", Buffer.from("Leek soup 🥣")] as const, ["large", large] as const]) {
      const output = node.file(`${name}.out`, "");
      await node.run("name", "vault", "get", await address(), name, "--output", output, "--as", "ada");
      assert.ok(readFileSync(output).equals(want));
    }
    assert.deepEqual(await phone.files.list(), ["draft", "large"]);
    await phone.files.write("large", "small now");
    assert.deepEqual(await (await openAppVault(phone, app)).list({}), ["draft", "large"]);
  });

  test("refusals name their cause", async () => {
    for (const name of ["", "..", "a/b", "a\nb", "\ud800", "é".repeat(128), ".freehold-part.x"]) {
      await assert.rejects(phone.files.write(name, "text"), { code: "InvalidInputError" });
    }
    await (await openAppVault(phone, app)).write("plain", "from the node", {});
    await assert.rejects(phone.files.read("plain"), { code: "VaultFileUnreadableError" });
    await assert.rejects(ada.files.read("draft"), { code: "InvalidInputError" });
    await assert.rejects(bystander.files.read("draft"), { code: "NotGrantedError" });
    await assert.rejects(bob.filesOf(app).read("draft"), { code: "NotGrantedError" });
  });

  test("a revoked device is refused", async () => {
    const lost = await newDevice(ada, app, { vault: true });
    assert.equal(await lost.files.readText("draft"), "Leek soup 🥣");
    await lost.submit(84, { grant: idBytes(String(lost.grantId)) });
    await assert.rejects(lost.files.read("draft"), { code: "GrantNotFoundError" });
  });
}

function names(): void {
  for (const [index, [kind, user]] of Object.entries(signers).entries()) {
    test(`are registered once, with ${kind}`, async () => {
      const label = `Lovelace-${index + 2}`;
      assert.equal(await freehold.resolveName(label), null);
      assert.deepEqual(await user().registerName(label), { name: `${label}.dash`, status: "registered" });
      assert.deepEqual(await user().registerName(`${label}.dash`), { name: `${label}.dash`, status: "registered" });
      assert.equal((await freehold.resolveName(`10ve1ace-${index + 2}.dash`))?.identity, ada.id);
      assert.ok((await freehold.namesOf(ada.id)).includes(`${label}.dash`));
      await assert.rejects(bob.registerName(label), { code: "DuplicateUniqueIndexError" });
    });
  }

  test("a short name takes a contest, which the caller must agree to", async () => {
    await assert.rejects(bob.registerName("bob"), { code: "InvalidInputError", message: /0\.2 DASH/ });
    assert.deepEqual(await bob.registerName("bob", { contest: true }), { name: "bob.dash", status: "registered" });
  });

  test("refusals name their cause", async () => {
    await assert.rejects(ada.registerName("-a"), { code: "InvalidInputError" });
    await assert.rejects(bystander.registerName("unused-22"), { code: "NotGrantedError" });
  });
}

function tokens(): void {
  test("tokens are counted exactly, and an app key sends no more than its limit", async () => {
    assert.equal(await ada.tokens.balance(token), supply);
    assert.equal((await freehold.tokens.get(token)).supply, supply);
    await ada.tokens.transfer(token, bob.id, 2n ** 59n, { note: "for the soup" });
    await phone.tokens.transfer(token, bob.id, 7);
    await assert.rejects(phone.tokens.transfer(token, bob.id, 7), { code: "BudgetExceededError" });
    await assert.rejects(bystander.tokens.transfer(token, bob.id, 1), { code: "NotGrantedError" });
    for (const amount of [0, -1, 1.5, 2 ** 53]) {
      await assert.rejects(ada.tokens.transfer(token, bob.id, amount), { code: "InvalidInputError" });
    }
    assert.equal(await freehold.tokens.balanceOf(token, bob.id), 2n ** 59n + 7n);
    const [holding] = await bob.tokens.holdings();
    assert.deepEqual([holding?.tokenId, holding?.balance], [token, 2n ** 59n + 7n]);
  });
}

function posts(): void {
  const followed = async (user: User) => (await freehold.social.following(user.id)).map(({ userId }) => userId).sort();

  for (const [kind, user] of Object.entries(signers)) {
    test(`a post is answered, liked, edited and deleted, with ${kind}`, async () => {
      const { social } = user();
      const { uri } = await social.post("Leek #Soup tonight", { pictures: [{ file: picture, alt: "A bowl" }], mentions: [bob.id] });
      const [post] = (await freehold.social.timeline({ hashtag: "soup" })).items;
      assert.deepEqual([post?.uri, post?.content, post?.attachment?.[0]?.name], [uri, "Leek #Soup tonight", "A bowl"]);
      assert.ok((await fetch(freehold.pictureUrl(post?.attachment?.[0]?.url?.[0]?.href ?? "", { width: 64 }))).ok);

      const reply = await social.reply(uri, "With bread");
      await social.react(uri);
      assert.deepEqual((await social.getPost(uri)).reactions, [{ emoji: "❤️", count: 1, strength: 1 }]);
      await social.unreact(uri);
      await social.edit(uri, "Onion #stew");
      const [edited] = (await bob.social.timeline({ mention: bob.id })).items;
      assert.deepEqual([edited?.content, edited?.attachment?.length, edited?.reactions], ["Onion #stew", 1, undefined]);
      assert.deepEqual((await social.timeline({ hashtag: "soup" })).items, []);

      await assert.rejects(bob.social.delete(uri), { code: "ForbiddenError" });
      await social.delete(uri);
      const places = (await social.thread(reply.uri)).items.map(({ state }) => state);
      assert.deepEqual(places, ["deleted", "shown"]);
      await social.delete(reply.uri);
      await assert.rejects(social.getPost(reply.uri), { code: "PostNotFoundError" });
    });

    test(`a follow fills the home timeline, with ${kind}`, async () => {
      const { social } = user();
      const { uri } = await bob.social.post("Hello");
      await social.follow(bob.id);
      await social.follow(bob.id);
      assert.deepEqual(await followed(ada), [await bob.social.userId()]);
      assert.equal((await social.home()).items[0]?.uri, uri);
      const [follower] = (await social.followers(bob.id)).items;
      assert.equal(await social.identityOf(follower?.userId ?? ""), ada.id);
      await social.unfollow(bob.id);
      assert.deepEqual(await followed(ada), []);
    });
  }

  test("devices that write at once lose nothing", async () => {
    const last = String(2n ** 64n - 1n);
    await Promise.all([
      phone.social.follow("901"),
      laptop.social.follow("902"),
      ada.social.follow(last),
      phone.social.updateProfile({ name: "Ada" }),
      laptop.social.updateProfile({ summary: "Cooks" }),
      ada.social.updateProfile({ picture }),
    ]);
    assert.deepEqual(await followed(ada), [last, "901", "902"]);
    const { profile } = await freehold.social.profile(ada.id);
    assert.deepEqual([profile?.name, profile?.summary, profile?.icon?.length], ["Ada", "Cooks", 1]);
    await phone.social.updateProfile({ summary: null, picture: null });
    assert.deepEqual((await freehold.social.profile(ada.id)).profile, { name: "Ada" });
  });

  test("a list keeps Frequency's form, and a full chunk is followed by another", async () => {
    const edges = Array.from({ length: 1024 }, () => ({ userId: 900n, since: 1000n }));
    const data = { publicFollows: { version: "1.2", form: "frequency", chunks: [{ data: await encodeFollows("frequency", edges) }] } };
    const userId = await bob.social.userId();
    await bob.submit(39, { userId: BigInt(userId), data });
    await bob.social.follow("901");
    type Stored = { publicFollows: { form: string; chunks: { data: string }[] } };
    const { form, chunks } = (await freehold.transport.get<Stored>(`/v1/users/${userId}/data`)).publicFollows;
    assert.deepEqual([form, chunks.length], ["frequency", 2]);
    await bob.social.unfollow("900");
    assert.deepEqual(await followed(bob), ["901"]);
  });

  test("refusals name their cause", async () => {
    await assert.rejects(bystander.social.follow(bob.id), { code: "NotGrantedError" });
    await assert.rejects(ada.social.reply("https://example.com", "text"), { code: "InvalidInputError" });
    await assert.rejects(ada.social.post("text", { pictures: [{ file: new Blob(["text"]) }] }), { code: "InvalidInputError" });
    await assert.rejects(ada.social.post("a".repeat(256 << 10)), { code: "LimitExceededError" });
  });
}

function statements(): void {
  const audience = "https://api.recipes.example/größe?a=<b>&c";
  const verify = async (statement: string, to = audience) => {
    const response = await fetch(`${node.url}/v1/apps/${app}/callers`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ statement, audience: to }),
    });
    return (await response.json()) as { identityId?: string; grantId?: string; expiresAt?: number; error?: { code: string } };
  };

  for (const [kind, user] of Object.entries(signers)) {
    test(`name the user to one audience, with ${kind}`, async () => {
      const earliest = Date.now() + 3_600_000;
      const statement = await user().statement(audience, { life: 3_600_000 });
      const { identityId, grantId, expiresAt = 0 } = await verify(statement);
      assert.deepEqual({ identityId, grantId }, { identityId: ada.id, grantId: user().grantId });
      assert.ok(earliest <= expiresAt && expiresAt <= Date.now() + 3_600_000);
      assert.equal((await verify(statement, "https://other.example")).error?.code, "InvalidStatementError");
    });
  }

  test("end with their grant", async () => {
    const tablet = await newDevice(ada, app, { files: true });
    const statement = await tablet.statement(audience);
    assert.equal((await verify(statement)).identityId, ada.id);
    await node.run("txHash", "app", "revoke", String(tablet.grantId), "--as", "ada");
    assert.equal((await verify(statement)).error?.code, "InvalidStatementError");
  });

  test("are refused past their limits", async () => {
    const longest = "é".repeat(128);
    assert.equal((await verify(await phone.statement(longest), longest)).identityId, ada.id);
    for (const wrong of ["", `${longest}a`]) await assert.rejects(phone.statement(wrong), { code: "InvalidInputError", path: "/audience" });
    for (const life of [0, 1.5, 3_600_001, Number.NaN]) {
      await assert.rejects(phone.statement(audience, { life }), { code: "InvalidInputError", path: "/life" });
    }
  });
}

// Node.js 20 runs a file's own after hook only once nothing is running, which the node would prevent.
describe("on a node", () => {
  before(setUp);
  after(() => node.remove());
  describe("uploads", uploads);
  describe("private files", privateFiles);
  describe("names", names);
  describe("tokens", tokens);
  describe("social", posts);
  describe("statements", statements);
});
