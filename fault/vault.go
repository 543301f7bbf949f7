package fault

// Refusals that carry Datona's error names.
const (
	MalformedTransaction Code = "MalformedTransactionError"
	InvalidTransaction   Code = "InvalidTransactionError"
	Transaction          Code = "TransactionError"
	Request              Code = "RequestError"
	Blockchain           Code = "BlockchainError"
	ContractOwner        Code = "ContractOwnerError"
	ContractType         Code = "ContractTypeError"
	ContractExpiry       Code = "ContractExpiryError"
	Permission           Code = "PermissionError"
	Vault                Code = "VaultError"
)

// Refusals of vaults that are finer than Datona's. A stock client sees each as a VaultError.
const (
	VaultNotFound          Code = "VaultNotFoundError"
	VaultAlreadyExists     Code = "VaultAlreadyExistsError"
	VaultFileNotFound      Code = "VaultFileNotFoundError"
	VaultFileAlreadyExists Code = "VaultFileAlreadyExistsError"
	VaultFileUnreadable    Code = "VaultFileUnreadableError"
	VaultQuotaExceeded     Code = "VaultQuotaExceededError"
	VaultRequestReplayed   Code = "VaultRequestReplayedError"
	VaultRequestStale      Code = "VaultRequestStaleError"
	VaultRequestUnguarded  Code = "VaultRequestUnguardedError"
	WrongVault             Code = "WrongVaultError"
)

// AccessRejected is an owner's no to a Smart Data Access Request.
const AccessRejected Code = "AccessRejectedError"
