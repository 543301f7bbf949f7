// @digitalbazaar/vc, set up with its own contexts and a loader that never uses the network.
import { contexts as credentialContexts } from '@digitalbazaar/credentials-context';
import { DataIntegrityProof } from '@digitalbazaar/data-integrity';
import dataIntegrity from '@digitalbazaar/data-integrity-context';
import { cryptosuite } from '@digitalbazaar/eddsa-rdfc-2022-cryptosuite';
import multikey from '@digitalbazaar/multikey-context';
import * as vc from '@digitalbazaar/vc';
import didContext from 'did-context';

const contexts = new Map([...credentialContexts, ...dataIntegrity.contexts, ...multikey.contexts, ...didContext.contexts]);

function loaderFor(didDocuments) {
  const documents = new Map(Object.entries(didDocuments));
  for (const { authentication, assertionMethod } of Object.values(didDocuments)) {
    for (const method of [...authentication, ...assertionMethod]) documents.set(method.id, method);
  }
  return async (url) => {
    // The tag lets jsonld.js keep a context parsed between calls.
    if (contexts.has(url)) return { documentUrl: url, document: contexts.get(url), tag: 'static' };
    if (documents.has(url)) return { documentUrl: url, document: documents.get(url) };
    throw new Error(`${url} is not known`);
  };
}

// verifier returns a function from a credential's text to the reason why it fails, or ''.
export function verifier(didDocuments) {
  const documentLoader = loaderFor(didDocuments);
  const suite = new DataIntegrityProof({ cryptosuite });
  return async (text) => {
    const { verified, error } = await vc.verifyCredential({ credential: JSON.parse(text), suite, documentLoader });
    return verified ? '' : (error.errors?.[0] ?? error).message;
  };
}

export async function issue(credential, key) {
  const suite = new DataIntegrityProof({ signer: key.signer(), cryptosuite });
  return JSON.stringify(await vc.issue({ credential, suite, documentLoader: loaderFor({}) }));
}
