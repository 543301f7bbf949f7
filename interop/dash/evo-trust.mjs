// evo-sdk refuses an answer under a key that it was not given, and one that was signed for another request.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { connect } from '../../examples/dash/evo-setup.mjs';
import { check, finish, refused } from './check.mjs';
import freehold from './native.cjs';

const { fetch } = globalThis;
const calls = (request, name) => request.url?.endsWith(name);
// The SDK reads the URL of a response, which one made here would lack.
const answer = (request, body, { headers }) => Object.defineProperty(new Response(body, { headers }), 'url', { value: request.url });

await check('a wrong key', async () => {
  const generator = '97f1d3a73197d7942695638c4fa9ac0fc3688c4f9774b905a14e3a3f171bac586c55e83ff97a1aeffb3af00adb22c6bb';
  globalThis.fetch = async (request) => {
    const response = await fetch(request);
    return calls(request, '/quorums') ? answer(request, (await response.text()).replace(/"key":"\w+"/g, `"key":"${generator}"`), response) : response;
  };
  await refused((await connect()).identities.balance(randomBytes(32)), /signature/i);
});
globalThis.fetch = fetch;

// replay gives the second read the node's answer to the first, and judges what comes of it.
async function replay(method, first, second, judge = (read) => refused(read, /proof/i)) {
  const sdk = await connect();
  let recorded;
  globalThis.fetch = async (request) => {
    if (!calls(request, method)) return fetch(request);
    recorded ??= await fetch(request).then(async (response) => [await response.arrayBuffer(), response]);
    return answer(request, ...recorded);
  };
  try {
    await first(sdk);
    await first(sdk); // The recording itself is good.
    await judge(second(sdk));
  } finally {
    globalThis.fetch = fetch;
  }
}

const [ann, bob] = ['ann', 'bob'].map((name) => freehold('identity', 'create', name).id);
const { id } = freehold('contract', 'publish', {
  documents: {
    pet: {
      type: 'object', additionalProperties: false, required: ['kind', 'age'],
      properties: { kind: { type: 'string', maxLength: 9, position: 0 }, age: { type: 'integer', position: 1 }, tag: { type: 'integer', minimum: 0, maximum: 255, position: 2 } },
      indices: [{ name: 'kindAge', properties: [{ kind: 'asc' }, { age: 'asc' }] }, { name: 'tag', properties: [{ tag: 'asc' }] }],
    },
  },
});
const pets = [['cat', 1, 30], ['cat', 5, 200], ['dog', 3]].map(([kind, age, tag]) => freehold('doc', 'create', id, 'pet', { kind, age, tag })).map((made) => made.id ?? made.$id);
assert.ok(pets.every(Boolean));

const balance = (who) => (sdk) => sdk.identities.balance(who);
const query = (where, orderBy, more) => (sdk) => sdk.documents.query({ dataContractId: id, documentTypeName: 'pet', where, orderBy, ...more });
const [cats, dogs] = ['cat', 'dog'].map((kind) => ['kind', '==', kind]);
const byAge = [['age', 'asc']];
const byBoth = [['kind', 'asc'], ['age', 'asc']];
for (const [name, ...reads] of [
  ['one balance for another', 'getIdentityBalance', balance(ann), balance(bob)],
  ['an absence for a balance', 'getIdentityBalance', balance(randomBytes(32)), balance(bob)],
  ['one identity for another', 'getIdentity', (sdk) => sdk.identities.fetch(ann), (sdk) => sdk.identities.fetch(bob)],
  ['one document for another', 'getDocuments', ...pets.slice(1).map((pet) => (sdk) => sdk.documents.get(id, 'pet', pet))],
  ['one value for another', 'getDocuments', query([cats]), query([dogs])],
  ['an empty answer for a value', 'getDocuments', query([['kind', '==', 'cow']]), query([dogs])],
  ['an empty range for the whole value', 'getDocuments', query([cats, ['age', '>', 7]], byAge), query([cats])],
  ['an empty range under an in for the whole value', 'getDocuments', query([['kind', 'in', ['cat', 'dog']], ['age', '>', 4]], byBoth), query([dogs])],
  ['a short page for a longer one', 'getDocuments', query([cats], byAge, { limit: 1 }), query([cats], byAge)],
  ['a descending answer for a range', 'getDocuments', query([cats], [['age', 'desc']]), query([cats, ['age', '>', 0]], byAge)],
  ['a last page for a value before it', 'getDocuments', query([['kind', '>', 'a']], byBoth, { startAfter: pets[2] }), query([cats])],
]) await check(name, () => replay(...reads));

// The manual lists these among the answers that cannot be fenced. Each is empty, and passes for a query that has a row.
const tagged = (operator, tag) => query([['tag', operator, tag]], operator === '==' ? [] : [['tag', 'asc']]);
for (const [name, first, second] of [
  ['a low range of an unsigned field for a high value', tagged('<', 9), tagged('==', 200)],
  ['a high range of an unsigned field for a low value', tagged('>', 250), tagged('==', 30)],
  ['a range with no lower bound for null', tagged('<', 9), tagged('==', null)],
]) {
  await check(name, async () => {
    assert.equal((await second(await connect())).size, 1);
    await replay('getDocuments', first, second, async (read) => assert.equal((await read).size, 0));
  });
}

await check('an answer that another has overtaken is asked for again', async () => {
  const sdk = await connect();
  let late;
  globalThis.fetch = async (request) => {
    late = await fetch(request).then(async (response) => [await response.arrayBuffer(), response]);
    return answer(request, ...late);
  };
  const before = await sdk.identities.balance(ann);
  globalThis.fetch = fetch;
  for (const age of [8, 9]) freehold('doc', 'create', id, 'pet', { kind: 'eel', age });
  const after = await sdk.identities.balance(ann);
  globalThis.fetch = async (request) => {
    globalThis.fetch = fetch;
    return answer(request, ...late);
  };
  assert.ok(after < before);
  assert.equal(await sdk.identities.balance(ann), after);
});
finish();
