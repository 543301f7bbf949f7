package social

import (
	"fmt"
	"slices"
	"strings"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/userdata"
	"github.com/freehold-net/freehold/fault"
)

// Permissions is what a delegate may do for a user.
type Permissions struct {
	Announcements []dsnp.AnnouncementType `json:"announcementTypes,omitempty"`
	UserData      []userdata.Type         `json:"userDataTypes,omitempty"`
}

// Empty reports whether nothing is listed.
func (p Permissions) Empty() bool { return len(p.Announcements)+len(p.UserData) == 0 }

// rights is Permissions as stored: a bit for each announcement type, and from bit 16 on for each user data type.
type rights uint32

func toAnnounce(t dsnp.AnnouncementType) rights {
	if !slices.Contains(dsnp.AnnouncementTypes(), t) {
		return 0
	}
	return 1 << t
}

func toReplace(t userdata.Type) rights { return 1 << (16 + typeNumber(t)) }

// typeNumber stands for a valid user data type in the state.
func typeNumber(t userdata.Type) byte { return byte(slices.Index(userdata.Types(), t)) }

func (p Permissions) rights() (all rights, err error) {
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

// Names lists the types for people to read.
func (p Permissions) Names() string {
	var names []string
	for _, t := range p.Announcements {
		names = append(names, t.String())
	}
	for _, t := range p.UserData {
		names = append(names, string(t))
	}
	return strings.Join(names, ", ")
}
