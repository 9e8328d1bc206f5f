package model

import (
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

// FindType returns the place of the type that a flag names.
func FindType(flag, name string, types []string) (int, error) {
	if k := slices.Index(types, name); k >= 0 {
		return k, nil
	}
	return 0, usage.Errorf("%s: there is no type %q; %s", flag, name, usage.Hint(name, types))
}

// CheckPreference refuses a bid preference that is out of range. source is the flag or key that gave it.
func CheckPreference(source string, value float64) error {
	if !(value > -0.5 && value <= 1) {
		return usage.Errorf("%s has %g; give a share above -0.5 and up to 1, such as 0.05 for 5%%", source, value)
	}
	return nil
}
