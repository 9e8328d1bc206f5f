package model

import (
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

// Range is the value of --grid: FROM:TO:STEP, or numbers separated by commas.
type Range string

const maxRangeValues = 10_000

// Values lists the range. It steps in exact decimals, so 0:1:0.1 holds 0.3 and ends at 1.
func (r Range) Values() ([]float64, error) {
	stepped := strings.Contains(string(r), ":")
	separator := ","
	if stepped {
		separator = ":"
	}
	var values []float64
	for part := range strings.SplitSeq(string(r), separator) {
		value, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return nil, usage.Errorf("--grid %s: %q is not a number; give FROM:TO:STEP, such as 0.8:1.2:0.05, or a list such as 0.9,1", r, part)
		}
		values = append(values, value)
	}
	if !stepped {
		return values, nil
	}
	if len(values) != 3 || values[1] < values[0] || values[2] <= 0 {
		return nil, usage.Errorf("--grid %s: give FROM:TO:STEP, with FROM at most TO and STEP above 0", r)
	}
	at, to, step := decimal(values[0]), decimal(values[1]), decimal(values[2])
	for values = nil; at.Cmp(to) <= 0; at.Add(at, step) {
		if len(values) == maxRangeValues {
			return nil, usage.Errorf("--grid %s has more than %d values; take a longer STEP", r, maxRangeValues)
		}
		value, _ := at.Float64()
		values = append(values, value)
	}
	return values, nil
}

func decimal(value float64) *big.Rat {
	exact, _ := new(big.Rat).SetString(strconv.FormatFloat(value, 'g', -1, 64))
	return exact
}
