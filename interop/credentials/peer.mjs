// Reads {didDocuments, verify, issuer, issue} and answers {failures, key, issued}.
import { json } from 'node:stream/consumers';
import * as Ed25519Multikey from '@digitalbazaar/ed25519-multikey';
import { issue, verifier } from './stock.mjs';

const request = await json(process.stdin);
const key = await Ed25519Multikey.generate({ controller: request.issuer });
console.log(JSON.stringify({
  failures: await Promise.all((request.verify ?? []).map(verifier(request.didDocuments ?? {}))),
  key: key.publicKeyMultibase,
  issued: await Promise.all((request.issue ?? []).map((credential) => issue(credential, key))),
}));
