package admission

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/base/atomicfile"
)

// An invitation code is a random serial and a tag that only the holder of the admission key can make. So codes
// need no list, and can be made while the node runs. Using one leaves a file, named by its serial, that holds its user.

const (
	usedName   = "used"
	serialSize = 12
	tagSize    = 16
	askForOne  = "ask the application for an invitation code"
)

var isSerial = regexp.MustCompile(`^[A-Z2-7]{12}$`).MatchString

func usedDir(dataDir string, app dash.Identifier) string {
	return filepath.Join(appDir(dataDir, app), usedName)
}

func (in Install) tag(serial string) string {
	mac := hmac.New(sha256.New, in.Secret)
	mac.Write([]byte("freehold invitation " + serial))
	return base32.StdEncoding.EncodeToString(mac.Sum(nil))[:tagSize]
}

// Invite makes a code that admits one user.
func (in Install) Invite() string {
	serial := rand.Text()[:serialSize]
	return serial + "-" + in.tag(serial)
}

// redeem spends a code on a user. The same user may present it again, since their sign-up may have been cut short.
func (d *Desk) redeem(in Install, r Request) error {
	if r.Token == "" {
		return fault.New(fault.NotAdmitted, "application %s admits new users only by invitation", r.App).At("/token").Hint(askForOne)
	}
	serial, tag, _ := strings.Cut(strings.ToUpper(strings.TrimSpace(r.Token)), "-")
	if !isSerial(serial) || !hmac.Equal([]byte(tag), []byte(in.tag(serial))) {
		return fault.New(fault.NotAdmitted, "that is not an invitation code of application %s on this node", r.App).At("/token").Hint("check its spelling")
	}
	if err := spend(filepath.Join(usedDir(d.dataDir, r.App), serial), r.User); err != nil {
		return err
	}
	return d.mirror.KeepNew(path.Join(Dir, r.App.String(), usedName, serial))
}

func spend(file string, user dash.Identifier) error {
	err := atomicfile.Create(file, []byte(user.String()))
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	usedBy, err := os.ReadFile(file)
	if err == nil && string(usedBy) != user.String() {
		return fault.New(fault.NotAdmitted, "the invitation code has been used").At("/token").Hint(askForOne)
	}
	return err
}
