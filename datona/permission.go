package datona

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/fault"
)

// Permissions is the byte that an S-DAC gives for a requester and a file.
type Permissions byte

// The bits that have a meaning.
const (
	MayAppend   Permissions = 0x01
	MayWrite    Permissions = 0x02
	MayRead     Permissions = 0x04
	IsDirectory Permissions = 0x80
)

// String spells the bits as "drwa", with a dash for each that is clear.
func (p Permissions) String() string {
	letters := []byte("drwa")
	for i, bit := range [...]Permissions{IsDirectory, MayRead, MayWrite, MayAppend} {
		if p&bit == 0 {
			letters[i] = '-'
		}
	}
	return string(letters)
}

// SDAC is one Smart Data Access Contract as it stands at one block.
type SDAC interface {
	Owner() (common.Address, error)
	HasExpired() (bool, error)
	GetPermissions(requester, file common.Address) (Permissions, error)
}

// Operation is what storage must do for a request that is allowed.
type Operation string

// The operations, under the reference's names.
const (
	CreateVault Operation = "create"
	DeleteVault Operation = "delete"
	ReadFile    Operation = "read"
	ReadDir     Operation = "readDir"
	// WriteFile creates or replaces a file.
	WriteFile Operation = "write"
	// AppendFile extends a file, or creates it.
	AppendFile Operation = "append"
	// CreateFile fails if the file exists.
	CreateFile Operation = "createFile"
)

// Authorize asks the contract whether signer may make the request. An error
// from the contract is returned as it is, and so denies.
func Authorize(contract SDAC, signer common.Address, r *Request) (Operation, error) {
	check := checkFile
	if r.Type == Create || r.Type == Delete {
		check = checkOwner
	}
	operation, err := check(contract, signer, r)
	if err != nil {
		return "", err
	}
	switch expired, err := contract.HasExpired(); {
	case err != nil:
		return "", err
	case expired && r.Type != Delete:
		return "", fault.New(fault.ContractExpiry, "contract %s has expired or was terminated", r.Contract)
	case !expired && r.Type == Delete:
		return "", fault.New(fault.ContractExpiry, "contract %s has not expired", r.Contract).Hint("terminate it first")
	}
	return operation, nil
}

func checkOwner(contract SDAC, signer common.Address, r *Request) (Operation, error) {
	switch owner, err := contract.Owner(); {
	case err != nil:
		return "", err
	case owner != signer:
		return "", fault.New(fault.ContractOwner, "only the contract's owner may %s its vault, and that is not %s", r.Type, signer)
	case r.Type == Create:
		return CreateVault, nil
	}
	return DeleteVault, nil
}

func checkFile(contract SDAC, signer common.Address, r *Request) (Operation, error) {
	p, err := contract.GetPermissions(signer, r.File.Address)
	if err != nil {
		return "", err
	}
	nested := r.File.Name != ""
	directory := p&IsDirectory != 0 && !nested
	switch {
	case r.Type == Read && p&MayRead != 0 && directory:
		return ReadDir, nil
	case r.Type == Read && p&MayRead != 0:
		return ReadFile, nil
	case r.Type != Read && directory:
		return "", fault.New(fault.Permission, "%s is a directory", r.File).Hint("name a file within it: %s/NAME", r.File)
	case r.Type == Write && p&MayWrite != 0:
		return WriteFile, nil
	case r.Type == Append && nested && p&MayWrite != 0, r.Type == Append && !nested && p&MayAppend != 0:
		return AppendFile, nil
	case r.Type == Append && p&MayAppend != 0:
		return CreateFile, nil
	}
	refusal := fault.New(fault.Permission, "contract %s does not let %s %s this file (it gives %s)", r.Contract, signer, r.Type, p)
	if r.Type == Write && p&MayAppend != 0 {
		return "", refusal.Hint("you may append instead")
	}
	return "", refusal.Hint("ask the owner for access")
}
