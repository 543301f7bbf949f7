package dash

import (
	"errors"
	"math/big"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// blsDomain selects the basic scheme, with keys in G1 and signatures in G2.
var blsDomain = []byte("BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_NUL_")

// parseBLSKey refuses the point at infinity, for which anyone could sign. SetBytes checks the subgroup.
func parseBLSKey(data []byte) (key bls.G1Affine, ok bool) {
	_, err := key.SetBytes(data)
	return key, err == nil && !key.IsInfinity()
}

func verifyBLS(data, message, signature []byte) bool {
	key, ok := parseBLSKey(data)
	if !ok || len(signature) != bls.SizeOfG2AffineCompressed {
		return false
	}
	var point bls.G2Affine
	if _, err := point.SetBytes(signature); err != nil {
		return false
	}
	hashed, err := bls.HashToG2(message, blsDomain)
	if err != nil {
		return false
	}
	_, _, generator, _ := bls.Generators()
	ok, err = bls.PairingCheck([]bls.G1Affine{key, *generator.Neg(&generator)}, []bls.G2Affine{hashed, point})
	return ok && err == nil
}

func newBLS(secret [32]byte) ([]byte, func([]byte) ([]byte, error), error) {
	scalar := new(big.Int).SetBytes(secret[:])
	if scalar.Mod(scalar, fr.Modulus()).Sign() == 0 {
		return nil, nil, errors.New("the secret is zero")
	}
	public := new(bls.G1Affine).ScalarMultiplicationBase(scalar).Bytes()
	return public[:], func(message []byte) ([]byte, error) {
		point, err := bls.HashToG2(message, blsDomain)
		signature := point.ScalarMultiplication(&point, scalar).Bytes()
		return signature[:], err
	}, nil
}
