package transfer_test

import (
	"errors"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/wire/transfer"
	"github.com/freehold-net/freehold/model"
)

func TestANodeCannotPassForTheKeeperOfAnothersVaults(t *testing.T) {
	server := common.Address{1}
	listing := func(name string, address common.Address, api, vault string) model.Node {
		return model.Node{
			ConsensusKey: []byte(name),
			URLs:         map[string]string{model.ListedAPI: api, model.ListedVault: vault},
			Keys:         map[string]string{model.ListedVault: address.Hex()},
		}
	}
	const api, vault, elsewhere = "https://keeper.example", "https://keeper.example:8124", "https://other.example"
	keeper := listing("keeper", server, api, vault)
	for name, tc := range map[string]struct {
		other model.Node
		want  error
	}{
		"another server":    {listing("other", common.Address{2}, elsewhere, elsewhere), nil},
		"the same URLs":     {listing("other", server, api, vault), nil},
		"no vault URL":      {listing("other", server, elsewhere, ""), nil},
		"its own vault URL": {listing("other", server, api, elsewhere), fault.Unavailable},
		"its own API":       {listing("other", server, elsewhere, vault), fault.Unavailable},
		"no API":            {listing("other", server, "", vault), fault.Unavailable},
	} {
		found, err := transfer.FindServer(model.Directory{Nodes: []model.Node{keeper, tc.other}}, server)
		if !errors.Is(err, tc.want) || (err == nil && string(found.ConsensusKey) != "keeper") {
			t.Errorf("%s: got %q, %v", name, found.ConsensusKey, err)
		}
		found, err = transfer.FindServer(model.Directory{Nodes: []model.Node{tc.other, keeper}}, server)
		if !errors.Is(err, tc.want) || (err == nil && found.URLs[model.ListedAPI] != api) {
			t.Errorf("%s, listed first: got %v, %v", name, found.URLs, err)
		}
	}
}
