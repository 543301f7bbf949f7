package cli

import (
	"reflect"
	"testing"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/activity"
)

func TestDetachingACredentialLeavesTheOtherLinksOfItsAttestation(t *testing.T) {
	gone, other := dsnp.SHA256.Sum([]byte("gone")), dsnp.SHA256.Sum([]byte("other"))
	attachment := func(of activity.AttachmentType, hashes ...dsnp.ContentHash) activity.Attachment {
		a := activity.Attachment{Type: of}
		for _, hash := range hashes {
			a.Links = append(a.Links, activity.Link{MediaType: "application/vc", Hashes: []dsnp.ContentHash{hash}})
		}
		return a
	}
	got := detached([]activity.Attachment{attachment(activity.Attestation, gone), attachment(activity.Attestation, other, gone), attachment(activity.Image, gone)}, gone)
	if want := []activity.Attachment{attachment(activity.Attestation, other), attachment(activity.Image, gone)}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}
