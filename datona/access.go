package datona

import (
	"crypto/ecdsa"
	"encoding/hex"
	"encoding/json"
	"math"
	"net"
	"net/url"
	"strconv"
	"strings"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/freehold-net/freehold/fault"
)

// URL is where a server listens. The scheme is http, https, ws, or file for raw TCP.
type URL struct {
	Scheme string `json:"scheme"`
	Host   string `json:"host"`
	Port   uint16 `json:"port"`
}

// ParseURL reads scheme://host:port. Only http and https have a default port.
func ParseURL(text string) (URL, error) {
	parsed, err := url.Parse(text)
	if err != nil || parsed.User != nil || strings.Trim(parsed.Path, "/")+parsed.RawQuery+parsed.Fragment != "" {
		return URL{}, fault.New(fault.InvalidInput, "%q is not a Datona URL", text).Hint("write scheme://host:port, with no path")
	}
	u := URL{Scheme: parsed.Scheme, Host: parsed.Hostname()}
	if parsed.Port() == "" {
		u.Port = map[string]uint16{"http": 80, "https": 443}[u.Scheme]
	} else if port, err := strconv.ParseUint(parsed.Port(), 10, 16); err == nil {
		u.Port = uint16(port)
	}
	return u, u.check(fault.InvalidInput)
}

// check keeps a stranger's host from carrying a path or a user name into String.
func (u URL) check(code fault.Code) error {
	foreign := func(c rune) bool {
		return !strings.ContainsRune("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_", c)
	}
	switch {
	case u.Scheme != "http" && u.Scheme != "https" && u.Scheme != "ws" && u.Scheme != "file":
		return fault.New(code, "a URL's scheme must be http, https, ws or file (raw TCP)")
	case u.Host == "" || len(u.Host) > 253 || strings.ContainsFunc(u.Host, foreign) && net.ParseIP(u.Host) == nil:
		return fault.New(code, "a URL's host must be a DNS name or an IP address")
	case u.Port == 0:
		return fault.New(code, "a URL's port must be a number from 1 to 65535")
	}
	return nil
}

// Addr returns host:port.
func (u URL) Addr() string { return net.JoinHostPort(u.Host, strconv.Itoa(int(u.Port))) }

func (u URL) String() string { return u.Scheme + "://" + u.Addr() }

func (u URL) object() object {
	return object{}.text("scheme", u.Scheme).text("host", u.Host).whole("port", uint64(u.Port))
}

func (v value) url() (u URL, err error) {
	u.Scheme, _ = v.get("scheme").text()
	u.Host, _ = v.get("host").text()
	if port, ok := v.get("port").whole(); ok && port <= math.MaxUint16 {
		u.Port = uint16(port)
	}
	return u, u.check(fault.Request)
}

// CodeHash is how an access request names a contract. The reference hashes the
// runtime code's hexadecimal text, so this is not the EVM's code hash.
func CodeHash(runtime []byte) common.Hash {
	return crypto.Keccak256Hash(hex.AppendEncode(nil, runtime))
}

// AccessRequest is a SmartDataAccessRequest: its signer asks for data under a certain contract.
type AccessRequest struct {
	// CodeHash names the contract's runtime code.
	CodeHash common.Hash
	// URL is where the answer goes. A stranger chose it.
	URL URL
	// Accept and Reject are JSON objects whose members the answer repeats. Nil is an empty one.
	Accept, Reject json.RawMessage
	// Purpose tells the owner what is wanted and why. It is Freehold's addition.
	Purpose string
}

// Names reports whether runtime is the code that was asked for, hashed in the
// reference's way or in the specification's.
func (r *AccessRequest) Names(runtime []byte) bool {
	return r.CodeHash == CodeHash(runtime) || r.CodeHash == crypto.Keccak256Hash(runtime)
}

// template returns a copy of an answer's template, ready for more members.
func template(text json.RawMessage) (object, error) {
	if text == nil {
		return nil, nil
	}
	members, err := Stringify(text)
	switch {
	case err != nil:
		return nil, err
	case !value(members).isObject():
		return nil, fault.New(fault.Request, "an answer's template must be a JSON object")
	case string(members) == "{}":
		return nil, nil
	}
	return members, nil
}

// Sign makes the envelope of an access request.
func (r *AccessRequest) Sign(key *ecdsa.PrivateKey) (*Envelope, error) {
	if err := r.URL.check(fault.InvalidInput); err != nil {
		return nil, err
	}
	api := object{}.raw("url", r.URL.object())
	for i, text := range [...]json.RawMessage{r.Accept, r.Reject} {
		members, err := template(text)
		if err != nil {
			return nil, err
		}
		if members == nil {
			members = object("{}")
		}
		api = api.raw(templateNames[i], members)
	}
	txn := object{}.text("txnType", "SmartDataAccessRequest").text("version", "0.0.1").
		raw("contract", object{}.text("hash", hex.EncodeToString(r.CodeHash[:]))).raw("api", api)
	if r.Purpose != "" {
		txn = txn.text("purpose", r.Purpose)
	}
	return txn.sign(key)
}

var templateNames = [...]string{"acceptTransaction", "rejectTransaction"}

// AccessRequest reads the transaction as a SmartDataAccessRequest.
func (e *Envelope) AccessRequest() (*AccessRequest, error) {
	if err := e.expect("SmartDataAccessRequest"); err != nil {
		return nil, err
	}
	hash, ok := e.txn.get("contract").get("hash").hash()
	if !ok {
		return nil, fault.New(fault.Request, "a code hash must be 64 hexadecimal digits").At("/txn/contract/hash")
	}
	api := e.txn.get("api")
	target, err := api.get("url").url()
	if err != nil {
		return nil, fault.At(err, "/txn/api/url")
	}
	var templates [2]json.RawMessage
	for i, name := range templateNames {
		templates[i] = json.RawMessage(api.get(name))
		if _, err := template(templates[i]); err != nil {
			return nil, fault.At(err, "/txn/api/"+name)
		}
	}
	purpose, _ := e.txn.get("purpose").text()
	return &AccessRequest{CodeHash: hash, URL: target, Accept: templates[0], Reject: templates[1], Purpose: purpose}, nil
}

// AccessResponse is a SmartDataAccessResponse: the owner's answer.
type AccessResponse struct {
	Accepted bool
	// Contract, Vault and VaultURL say where the data is, if Accepted.
	// Vault is the address with which the server signs.
	Contract, Vault common.Address
	VaultURL        URL
	// Reason says why not.
	Reason string
}

// Sign makes the envelope that answers a request. Its own members override the
// template's, so a requester cannot have the owner sign another kind of transaction.
func (a *AccessResponse) Sign(request *AccessRequest, key *ecdsa.PrivateKey) (*Envelope, error) {
	text, outcome := request.Reject, "reject"
	if a.Accepted {
		text, outcome = request.Accept, "accept"
	}
	txn, err := template(text)
	if err != nil {
		return nil, err
	}
	txn = txn.text("txnType", "SmartDataAccessResponse").text("responseType", outcome)
	if !a.Accepted {
		return txn.text("reason", a.Reason).sign(key)
	}
	return txn.text("contract", lowerHex(a.Contract)).text("vaultAddress", lowerHex(a.Vault)).
		raw("vaultUrl", a.VaultURL.object()).sign(key)
}

// AccessResponse reads the transaction as a SmartDataAccessResponse.
func (e *Envelope) AccessResponse() (*AccessResponse, error) {
	if err := e.expect("SmartDataAccessResponse"); err != nil {
		return nil, err
	}
	outcome := e.txn.get("responseType")
	if outcome.is("reject") {
		reason, _ := e.txn.get("reason").text()
		return &AccessResponse{Reason: reason}, nil
	}
	if !outcome.is("accept") {
		return nil, fault.New(fault.InvalidTransaction, "the response type must be accept or reject").At("/txn/responseType")
	}
	contract, ok := e.txn.get("contract").address()
	if !ok {
		return nil, notAddress("/txn/contract")
	}
	vault, ok := e.txn.get("vaultAddress").address()
	if !ok {
		return nil, notAddress("/txn/vaultAddress")
	}
	target, err := e.txn.get("vaultUrl").url()
	if err != nil {
		return nil, fault.At(err, "/txn/vaultUrl")
	}
	return &AccessResponse{Accepted: true, Contract: contract, Vault: vault, VaultURL: target}, nil
}
