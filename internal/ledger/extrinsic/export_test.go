package extrinsic

// SignedOver lets a test give block hashes that no network has.
var SignedOver = (*Extrinsic).signedOver
