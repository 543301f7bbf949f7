import { type Change, writeBatch } from "./batch.js";
import { documentTypeOf } from "./collection.js";
import type { AnyFields, DocumentType } from "./documents.js";
import type { Freehold } from "./freehold.js";
import type { CallOptions } from "./http.js";
import type { Keys } from "./keys.js";
import { type RegisterOptions, type Registration, registerName } from "./names.js";
import { appKeySigner, identitySigner, type Signer } from "./signer.js";
import { signOut } from "./signin.js";
import { UserSocial } from "./social-user.js";
import { type StatementOptions, signStatement } from "./statement.js";
import { type SubmitOptions, Submitter } from "./submit.js";
import { UserTokens } from "./tokens.js";
import type { Fields, Result } from "./transaction.js";
import { type FileData, listUploads, removeUpload, type Upload, type UploadOptions, upload } from "./uploads.js";
import { Files } from "./vault.js";
import { UserCollection } from "./writable.js";

interface UserParts {
  freehold: Freehold;
  id: string;
  signer: Signer;
  keys?: Keys;
  appId?: string;
  appSecret?: Uint8Array;
}

/** Writes as one identity. Any number of calls, tabs and processes may do so at once. */
export class User {
  /** The identity's id. */
  readonly id: string;
  readonly freehold: Freehold;
  /** @internal */
  readonly signer: Signer;
  /** The identity's own keys, if it was restored from its phrase. @internal */
  readonly keys: Keys | undefined;
  /** The grant that allows this device to write, if the user signed in to an application. */
  readonly grantId: string | undefined;
  readonly appId: string | undefined;
  /** Private files in the vault of the application that the user signed in to. */
  readonly files: Files;
  readonly social: UserSocial;
  readonly tokens: UserTokens;
  readonly #appSecret: Uint8Array | undefined;
  readonly #submitter: Submitter;

  /** @internal */
  constructor({ freehold, id, signer, keys, appId, appSecret }: UserParts) {
    this.id = id;
    this.freehold = freehold;
    this.signer = signer;
    this.keys = keys;
    this.grantId = signer.grantId;
    this.appId = appId;
    this.#appSecret = appSecret;
    this.#submitter = new Submitter(freehold, id, signer);
    this.files = new Files(this, appId);
    this.social = new UserSocial(this);
    this.tokens = new UserTokens(this);
  }

  /** The application's secret for this user's private data. It is a getter so that logging a user does not print it. @internal */
  get appSecret(): Uint8Array | undefined {
    return this.#appSecret;
  }

  /** The documents of one type, to read and write. */
  collection<T extends object>(type: DocumentType<T>): UserCollection<T>;
  collection<T extends object = AnyFields>(contractId: string, type: string): UserCollection<T>;
  collection<T extends object>(contract: string | DocumentType<T>, type?: string): UserCollection<T> {
    return new UserCollection(this, documentTypeOf(contract, type));
  }

  /** Commits up to 100 changes to documents, all or none. Each sees those before it. */
  async batch(changes: readonly Change[], options: CallOptions = {}): Promise<Result> {
    const [result] = await writeBatch(this, changes, options);
    return result;
  }

  /** Revokes this device's grant, and forgets its key. */
  signOut(options?: CallOptions): Promise<void> {
    return signOut(this, options);
  }

  /** Tells one audience, such as a backend's URL, who the user is. Send it as a bearer token. It costs nothing. */
  statement(audience: string, options?: StatementOptions): Promise<string> {
    return signStatement(this, audience, options);
  }

  /** Stores a public file on the node, on the user's quota. */
  upload(data: FileData, options?: UploadOptions): Promise<Upload> {
    return upload(this, data, options);
  }

  /** Lists the user's uploads on the node. An app key sees those of its application. */
  uploads(options?: CallOptions): Promise<Upload[]> {
    return listUploads(this, options);
  }

  /** Removes an upload and its copies, and gives back their room. An app key removes only its application's. */
  removeUpload(cid: string, options?: CallOptions): Promise<void> {
    return removeUpload(this, cid, options);
  }

  /** The private files of an application that a user who was restored from their phrase has signed in to. */
  filesOf(appId: string): Files {
    return new Files(this, appId);
  }

  /** Registers a name such as `ada1984.dash` for the user. It is safe to repeat. */
  registerName(name: string, options?: RegisterOptions): Promise<Registration> {
    return registerName(this, name, options);
  }

  /** Signs an operation that takes a nonce, and waits until it is committed. It is never applied twice. */
  submit(type: number, fields: Fields, options?: SubmitOptions): Promise<Result> {
    return this.#submitter.submit(type, fields, options);
  }
}

/** An app key, and the grant that it acts under. */
export interface GrantedKey {
  freehold: Freehold;
  id: string;
  appId: string;
  grantId: string;
  /** A private Ed25519 key. */
  key: CryptoKey;
  publicKey: Uint8Array;
  appSecret?: Uint8Array;
}

/** The user for whom an app key acts. */
export function userFromGrant({ freehold, id, appId, grantId, key, publicKey, appSecret }: GrantedKey): User {
  return new User({ freehold, id, appId, appSecret, signer: appKeySigner(grantId, key, publicKey) });
}

/** The user of an identity whose own keys are at hand. */
export function userFromKeys(freehold: Freehold, id: string, keys: Keys): User {
  return new User({ freehold, id, keys, signer: identitySigner(freehold.transport, id, keys) });
}
