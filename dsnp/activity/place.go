package activity

import (
	"slices"
	"strings"
)

// Place is a location. Only its name is required.
type Place struct {
	Name      string   `json:"name"`
	Latitude  *float64 `json:"latitude,omitempty"`
	Longitude *float64 `json:"longitude,omitempty"`
	Altitude  *float64 `json:"altitude,omitempty"`
	Radius    *float64 `json:"radius,omitempty"`
	// Accuracy is a percentage.
	Accuracy *float64 `json:"accuracy,omitempty"`
	// Units is that of Radius and Altitude: cm, feet, inches, km, m (the default) or miles.
	Units string `json:"units,omitempty"`
}

var units = []string{"cm", "feet", "inches", "km", "m", "miles"}

// MarshalJSON adds the constant type.
func (p Place) MarshalJSON() ([]byte, error) {
	type fields Place
	return marshal(struct {
		Type string `json:"type"`
		fields
	}{"Place", fields(p)})
}

func readLocation(parent reader) *Place {
	raw := parent.member("location", optional)
	if raw == nil {
		return nil
	}
	return readPlace(parent.child("location", raw))
}

func readPlace(o reader) *Place {
	o.constant("type", "Place")
	place := &Place{
		Name: o.text("name", required), Units: o.text("units", optional),
		Latitude: o.number("latitude"), Longitude: o.number("longitude"),
		Altitude: o.number("altitude"), Radius: o.number("radius"), Accuracy: o.number("accuracy"),
	}
	if o.member("units", optional) != nil && !slices.Contains(units, place.Units) {
		o.fail("units", "%.60q is not one of %s", place.Units, strings.Join(units, ", "))
	}
	return place
}
