package client

// OwnedBy lets a test reach the export's limit with few documents.
var OwnedBy = (*Collection).ownedBy
