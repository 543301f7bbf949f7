package activity

import (
	"encoding/json"
	"errors"

	"github.com/freehold-net/freehold/fault"
)

// restoreParts puts back, as it was read, each attachment, icon, tag and location that an edit
// left alone. Writing it afresh would drop the members that only another application knows.
func restoreParts(written, source object) error {
	return errors.Join(
		restore(written, source, "attachment", readAttachment),
		restore(written, source, "icon", readLink),
		restore(written, source, "tag", readTag),
		restore(written, source, "location", readPlace),
	)
}

func restore[Part any](written, source object, name string, read func(reader) Part) (err error) {
	if written[name] == nil || source[name] == nil {
		return nil
	}
	// Two parts that differ only in unknown members are written alike, so each spelling has a queue.
	originals := map[string][]json.RawMessage{}
	for _, raw := range oneOrMany(source[name]) {
		spelling, err := marshal(read(reader{members: splitObject(raw), first: new(*fault.Error)}))
		if err != nil {
			return err
		}
		originals[string(spelling)] = append(originals[string(spelling)], raw)
	}
	parts := oneOrMany(written[name])
	for i, part := range parts {
		if same := originals[string(part)]; len(same) > 0 {
			parts[i], originals[string(part)] = same[0], same[1:]
		}
	}
	if written[name][0] == '[' {
		written[name], err = marshal(parts)
	} else {
		written[name] = parts[0]
	}
	return err
}

func oneOrMany(raw json.RawMessage) []json.RawMessage {
	if raw[0] == '[' {
		return split(raw)
	}
	return []json.RawMessage{raw}
}
