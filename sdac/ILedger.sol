// SPDX-License-Identifier: MIT
pragma solidity >=0.6.0;

/// What a contract may ask of a Freehold ledger, at 0x0000000000000000000000000000000000007420.
/// Identities, tokens, contracts and documents go by their 32-byte ids. What does not exist gives zero or false.
interface ILedger {
    /// The identity that has the secp256k1 key of this address as a control key now.
    function identityOf(address key) external view returns (bytes32);

    /// The identity's DSNP User Id, unless it has retired.
    function userIdOf(bytes32 identity) external view returns (uint64);

    /// Whether one identity publicly follows another.
    function follows(bytes32 follower, bytes32 followed) external view returns (bool);

    /// Whether a user has delegated any permission to a delegate, and not revoked it.
    function hasDelegation(bytes32 user, bytes32 delegate) external view returns (bool);

    /// How much of a token an identity holds, frozen or not, in the token's smallest unit.
    function tokenBalance(bytes32 token, bytes32 holder) external view returns (uint64);

    /// Whether an identity owns a document.
    function ownsDocument(bytes32 identity, bytes32 contractId, string calldata documentType, bytes32 documentId)
        external view returns (bool);
}
