// Package vaultpart tells the parts of a large file in a vault from the files that users name.
package vaultpart

import "strings"

// Prefix starts the name of every part, and of no other file.
const Prefix = ".freehold-part."

// IsName reports whether a name within a directory is that of a part.
func IsName(name string) bool { return strings.HasPrefix(name, Prefix) }
