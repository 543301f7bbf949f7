package social

import (
	"fmt"
	"slices"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/model"
)

// Permissions is [model.Permissions].
type Permissions = model.Permissions

// rights is Permissions as stored: a bit for each announcement type, and from bit 16 on for each user data type.
type rights uint32

// standing allows nothing. It keeps in force a delegation that has no other right, which only an extrinsic can define.
const standing rights = 1 << 31

func toAnnounce(t dsnp.AnnouncementType) rights {
	if !slices.Contains(dsnp.AnnouncementTypes(), t) {
		return 0
	}
	return 1 << t
}

func toReplace(t userdata.Type) rights { return 1 << (16 + typeNumber(t)) }

// typeNumber stands for a valid user data type in the state.
func typeNumber(t userdata.Type) byte { return byte(slices.Index(userdata.Types(), t)) }

func rightsOf(p Permissions) (all rights, err error) {
	for i, t := range p.Announcements {
		if err := t.Validate(); err != nil {
			return 0, fault.At(err, fmt.Sprintf("/announcementTypes/%d", i))
		}
		all |= toAnnounce(t)
	}
	for i, t := range p.UserData {
		if err := t.Validate(); err != nil {
			return 0, fault.At(err, fmt.Sprintf("/userDataTypes/%d", i))
		}
		all |= toReplace(t)
	}
	return all, nil
}

func (r rights) permissions() (p Permissions) {
	for _, t := range dsnp.AnnouncementTypes() {
		if r&toAnnounce(t) != 0 {
			p.Announcements = append(p.Announcements, t)
		}
	}
	for _, t := range userdata.Types() {
		if r&toReplace(t) != 0 {
			p.UserData = append(p.UserData, t)
		}
	}
	return p
}
