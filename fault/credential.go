package fault

// Reasons why a verifiable credential is invalid.
const (
	MalformedCredential       Code = "MalformedCredentialError"
	UndefinedTerm             Code = "UndefinedTermError"
	CredentialHashMismatch    Code = "CredentialHashMismatchError"
	CredentialExpired         Code = "CredentialExpiredError"
	CredentialNotYetValid     Code = "CredentialNotYetValidError"
	InvalidCredentialSubject  Code = "InvalidCredentialSubjectError"
	InvalidCredentialSchema   Code = "InvalidCredentialSchemaError"
	CredentialSchemaViolation Code = "CredentialSchemaViolationError"
	AttributeSetTypeMismatch  Code = "AttributeSetTypeMismatchError"
	InvalidCredentialIssuer   Code = "InvalidCredentialIssuerError"
	UnknownAssertionKey       Code = "UnknownAssertionKeyError"
	InvalidCredentialProof    Code = "InvalidCredentialProofError"
	UntrustedIssuer           Code = "UntrustedIssuerError"
)
