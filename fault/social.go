package fault

// Refusals of DSNP identifiers, delegations, user data and announcements.
const (
	InvalidAnnouncement      Code = "InvalidAnnouncementError"
	MigratedAnnouncementType Code = "MigratedAnnouncementTypeError"
	InvalidURL               Code = "InvalidUrlError"
	InvalidUserData          Code = "InvalidUserDataError"
	UserDataKeyNotFound      Code = "UserDataKeyNotFoundError"
	StaleEntityTag           Code = "StaleEntityTagError"
	UserNotFound             Code = "UserNotFoundError"
	UserAlreadyExists        Code = "UserAlreadyExistsError"
	UserRetired              Code = "UserRetiredError"
	ControlKeyInUse          Code = "ControlKeyInUseError"
	LastControlKey           Code = "LastControlKeyError"
	InvalidDelegation        Code = "InvalidDelegationError"
	ConsentExpired           Code = "ConsentExpiredError"
	DelegationNotFound       Code = "DelegationNotFoundError"
	NotDelegated             Code = "NotDelegatedError"
	InvalidConnectionProof   Code = "InvalidConnectionProofError"
)
