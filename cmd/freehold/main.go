// Freehold is a backend for applications whose users own their identity and data.
package main

import (
	"os"

	"github.com/freehold-net/freehold/internal/cli"
)

func main() { os.Exit(cli.Main()) }
