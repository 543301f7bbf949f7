import { concatBytes, utf8ToBytes } from "@noble/hashes/utils.js";
import { base64urlnopad } from "@scure/base";
import { invalidInput } from "./errors.js";
import type { CallOptions } from "./http.js";
import type { User } from "./user.js";

export interface StatementOptions extends CallOptions {
  /** How long it lasts, in milliseconds: five minutes by default, and an hour at most. */
  life?: number;
}

const maxLife = 60 * 60_000;
const maxAudience = 256;

/** The claims as JSON and their signature, both in base64url, joined by a dot. */
export async function signStatement(user: User, audience: string, { life = 5 * 60_000, signal }: StatementOptions = {}): Promise<string> {
  if (typeof audience !== "string" || audience === "" || utf8ToBytes(audience).length > maxAudience) {
    throw invalidInput(`an audience is a string of 1 to ${maxAudience} bytes`, "give the URL of the backend", "/audience");
  }
  if (!Number.isInteger(life) || life < 1 || life > maxLife) {
    throw invalidInput(`a statement lasts 1 to ${maxLife} whole milliseconds, not ${life}`, "make a new one when it ends", "/life");
  }
  user.signer.forget(); // A key may have been disabled since the last write.
  const key = await user.signer.key({}, { signal });
  const chainId = await user.freehold.chainId({ signal });
  const signer = user.grantId ? { grantId: user.grantId } : { keyId: key.id };
  const claims = utf8ToBytes(JSON.stringify({ chainId, identityId: user.id, ...signer, audience, expiresAt: Date.now() + life }));
  const signature = await key.sign(concatBytes(utf8ToBytes("Freehold statement 1\n"), claims));
  return `${base64urlnopad.encode(claims)}.${base64urlnopad.encode(signature)}`;
}
