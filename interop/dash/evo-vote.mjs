// The arguments are the settings that `freehold dev` printed, and a validator's signed vote to lock the name abc.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { EvoSDK, Identifier, StateTransition } from '../../examples/dash/node_modules/@dashevo/evo-sdk/dist/evo-sdk.module.js';
import { register } from '../../examples/dash/evo-setup.mjs';
import { check, finish } from './check.mjs';

const [settings, vote] = process.argv.slice(2);
await check('a vote', async () => {
  const sdk = new Function('EvoSDK', `return ${settings}`)(EvoSDK);
  await sdk.connect();
  const user = await register(sdk);
  await sdk.dpns.registerName({ label: 'abc', identity: await sdk.identities.fetch(user.id), ...user.signing });
  // On a very slow machine, the poll may end before the vote.
  const late = await sdk.stateTransitions.broadcastAndWait(StateTransition.fromHex(vote)).then(() => false, (error) => {
    assert.match(error.message, /VotePollNotAvailable/);
    return true;
  });
  const poll = { dataContractId: 'GWRSAVFMjXx8HpQFaNJMqBV7MBgMK4br5UESsB4S31Ec', documentTypeName: 'domain', indexName: 'parentNameAndLabel', indexValues: ['dash', 'abc'] };
  const state = () => sdk.voting.contestedResourceVoteState({ ...poll, resultType: 'voteTally', includeLockedAndAbstaining: true });
  const lock = `${new Identifier(Uint8Array.of(...new Array(31).fill(0), 2))}`;
  const lists = await Promise.all([true, false].map((orderAscending) => sdk.group.contestedResourceVotersForIdentity({ ...poll, contestantId: lock, orderAscending })));
  const { lockVoteTally, winner } = await state();
  assert.equal(lockVoteTally > 0, !late);
  if (!winner) for (const voters of lists) assert.deepEqual(voters.map(String), [`${StateTransition.fromHex(vote).ownerId}`]);
  for (let tries = 0; tries < 600 && !(await state()).winner; tries++) await sleep(200);
  const ended = await state();
  assert.deepEqual([ended.winner.kind, ended.lockVoteTally], [late ? 'WonByIdentity' : 'Locked', lockVoteTally]);
});
finish();
