package surface

import (
	"slices"
	"strings"
	"testing"
)

// layers is the order of docs/architecture.md. A package may import its own layer and those after it.
var layers = [][]string{
	{"bench", "cmd", "examples", "interop", "internal/surface"},
	{"internal/cli"},
	{"internal/bench", "internal/bintest"},
	{"internal/node"},
	{"internal/console"},
	{"internal/api"},
	{"internal/compat"},
	{"internal/example", "internal/importer", "internal/keyring", "internal/testuser"},
	{"client"},
	{"internal/feed", "internal/provider"},
	{"internal/content"},
	{"internal/vault"},
	{"internal/simulate", "internal/ledger/ledgertest"},
	{"internal/consensus", "internal/funding"},
	{"internal/route"},
	{"internal/headers"},
	{"internal/ledger"},
	{"internal/state"},
	{"internal/codegen", "internal/diagram", "internal/dsnptest", "internal/sdaccall", "sdac"},
	{"dash", "dsnp", "datona"},
	{"internal/atomicfile", "internal/canon", "internal/localnet", "internal/serve", "internal/sqlite", "internal/text", "internal/vectors"},
	{"fault"},
}

func layerOf(t *testing.T, name string) int {
	layer := slices.IndexFunc(layers, func(roots []string) bool {
		return slices.ContainsFunc(roots, func(root string) bool { return strings.HasPrefix(name+"/", module+root+"/") })
	})
	if layer < 0 {
		t.Errorf("%s has no layer", name)
	}
	return layer
}

func TestImportsPointDown(t *testing.T) {
	for _, line := range goList(`{{.ImportPath}} {{join .Imports " "}}`, "./...") {
		names := strings.Fields(line)
		for _, imported := range names[1:] {
			if strings.HasPrefix(imported, module) && layerOf(t, imported) < layerOf(t, names[0]) {
				t.Errorf("%s imports %s, which is above it", names[0], imported)
			}
			if strings.HasPrefix(names[0], module+"examples/") && strings.HasPrefix(imported, module+"internal/") {
				t.Errorf("%s imports %s, which its readers cannot", names[0], imported)
			}
		}
	}
}
