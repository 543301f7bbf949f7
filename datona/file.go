package datona

import (
	"strings"
	"unicode/utf8"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/fault"
)

// MaxName is the length in bytes of the longest name within a directory.
const MaxName = 255

// File names a file or directory in a vault. The zero value is the root.
type File struct {
	// Address is what the S-DAC is asked about: the file, or its directory.
	Address common.Address
	// Name is the name within the directory, if there is one.
	Name string
}

// ParseFile reads ADDRESS or ADDRESS/name.
func ParseFile(text string) (File, error) {
	first, name, nested := strings.Cut(text, "/")
	address, ok := parseAddress(first)
	var problem string
	switch {
	case !ok:
		problem = "a file is named ADDRESS or ADDRESS/name, where ADDRESS is 0x and 40 hexadecimal digits"
	case nested && (name == "" || name == "." || name == ".."):
		problem = `a file's name cannot be empty, "." or ".."`
	case strings.Contains(name, "/"):
		problem = "a file's name cannot hold a slash: directories do not nest"
	case strings.ContainsAny(name, "\x00\n"):
		// A line break would forge an entry in a listing.
		problem = "a file's name cannot hold a NUL or a line break"
	case !utf8.ValidString(name):
		problem = "a file's name must be valid Unicode"
	case len(name) > MaxName:
		return File{}, fault.New(fault.MalformedTransaction, "the file's name has %d bytes; the limit is %d", len(name), MaxName)
	default:
		return File{Address: address, Name: name}, nil
	}
	return File{}, fault.New(fault.MalformedTransaction, "%s", problem)
}

// String spells the address in lower case.
func (f File) String() string {
	if f.Name == "" {
		return lowerHex(f.Address)
	}
	return lowerHex(f.Address) + "/" + f.Name
}
