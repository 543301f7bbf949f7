// Reads a user's sealed chunks as another DSNP application would, using libsodium, zlib and the
// published Avro schema. It answers with the edges, the PRId to a peer, and a chunk of its own.
import { readFileSync } from "node:fs";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { descriptorForUserDataType } from "@dsnp/schemas";
import avro from "avsc";
import sodium from "libsodium-wrappers-sumo";

await sodium.ready;
const input = JSON.parse(readFileSync(0, "utf8"));
const bytes = (text) => Buffer.from(text, "base64");
const secret = bytes(input.secret);
const publicKey = sodium.crypto_scalarmult_base(secret);

function littleEndian(id, size) {
  const buffer = Buffer.alloc(size);
  buffer.writeBigUInt64LE(BigInt(id));
  return buffer;
}

const long = avro.types.LongType.__with({
  fromBuffer: (buffer) => buffer.readBigUInt64LE(),
  toBuffer: (n) => littleEndian(n, 8),
  fromJSON: BigInt,
  toJSON: String,
  isValid: (n) => typeof n === "bigint",
  compare: (a, b) => Number(a > b) - Number(a < b),
});
const edge = avro.Type.forSchema(descriptorForUserDataType(input.type).avroSchema, { registry: { long } });

const edges = [];
for (const chunk of input.chunks) {
  const data = inflateRawSync(sodium.crypto_box_seal_open(bytes(chunk.data), publicKey, secret));
  for (let offset = 0; offset < data.length; ) {
    const next = edge.decode(data, offset);
    if (next.offset < 0) throw new Error("a chunk ends inside a record");
    edges.push(next.value);
    offset = next.offset;
  }
}

const root = sodium.crypto_box_beforenm(bytes(input.peerKey), secret);
const subkey = sodium.crypto_kdf_derive_from_key(32, BigInt(input.peer), "PRIdCtx0", root);
const prid = sodium.crypto_secretbox_detached(littleEndian(input.peer, 8), littleEndian(input.owner, 24), subkey).cipher;
const firstTen = Buffer.concat(edges.slice(0, 10).map((e) => edge.toBuffer(e)));

console.log(JSON.stringify({
  edges: edges.map((e) => ({ userId: String(e.userId), since: Number(e.since) })),
  prid: sodium.to_hex(prid),
  firstTen: Buffer.from(sodium.crypto_box_seal(deflateRawSync(firstTen), publicKey)).toString("base64"),
}));
