package datona

import (
	"cmp"
	"crypto/ecdsa"
	"encoding/hex"
	"encoding/json"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/fault"
)

// Response is a VaultResponse, or the GeneralResponse that acknowledges an [AccessResponse].
type Response struct {
	// General makes it a GeneralResponse.
	General bool
	// Data is what a read returns. A directory's listing is one string, a name to a line.
	Data json.RawMessage
	// Refusal is nil on success.
	Refusal *fault.Error
	// Request is the hash of the request that is answered. Only Freehold sends
	// it, and it is zero if the request could not be opened.
	Request common.Hash
}

// errorName gives the name under which a refusal travels. The reference client
// reports any name that it does not know as the caller's own mistake.
func errorName(code fault.Code) fault.Code {
	switch code {
	case fault.MalformedTransaction, fault.InvalidTransaction, fault.Transaction, fault.Request, fault.Blockchain,
		fault.ContractOwner, fault.ContractType, fault.ContractExpiry, fault.Permission:
		return code
	case fault.Unavailable:
		return fault.Blockchain
	}
	return fault.Vault
}

// Sign makes the envelope of a response.
func (r *Response) Sign(key *ecdsa.PrivateKey) (*Envelope, error) {
	txnType := "VaultResponse"
	if r.General {
		txnType = "GeneralResponse"
	}
	txn := make(object, 0, 192+len(r.Data)).text("txnType", txnType)
	if r.Refusal != nil {
		txn = txn.text("responseType", "error").raw("error", errorObject(r.Refusal))
	} else {
		var err error
		if txn, err = txn.text("responseType", "success").checked("data", r.Data); err != nil {
			return nil, fault.At(err, "/data")
		}
	}
	if r.Request != (common.Hash{}) {
		txn = txn.text("requestHash", hex.EncodeToString(r.Request[:]))
	}
	return txn.sign(key)
}

func errorObject(refusal *fault.Error) object {
	name := errorName(refusal.Code)
	out := object{}.text("name", string(name)).text("message", cmp.Or(refusal.Error(), string(name))).text("details", refusal.Next)
	if name != refusal.Code {
		out = out.text("code", string(refusal.Code))
	}
	return out
}

// Response reads the transaction as a VaultResponse or a GeneralResponse.
func (e *Envelope) Response() (*Response, error) {
	r := &Response{General: e.txn.get("txnType").is("GeneralResponse")}
	if !r.General {
		if err := e.expect("VaultResponse"); err != nil {
			return nil, err
		}
	}
	if request := e.txn.get("requestHash"); request != nil {
		var ok bool
		if r.Request, ok = request.hash(); !ok {
			return nil, fault.New(fault.MalformedTransaction, "a hash must be 64 hexadecimal digits").At("/txn/requestHash")
		}
	}
	switch outcome := e.txn.get("responseType"); {
	case outcome.is("success"):
		r.Data = json.RawMessage(e.txn.get("data"))
	case outcome.is("error"):
		field := func(name string) string {
			text, _ := e.txn.get("error").get(name).text()
			return text
		}
		code := cmp.Or(field("code"), field("name"), string(fault.Transaction))
		r.Refusal = &fault.Error{Code: fault.Code(code), Message: cmp.Or(field("message"), code), Next: field("details")}
	default:
		return nil, fault.New(fault.InvalidTransaction, "the response type must be success or error").At("/txn/responseType")
	}
	return r, nil
}
