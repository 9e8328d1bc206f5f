// Package auctionspec reads what spec files share between models: distribution
// families, and the types of a sealed-bid auction.
package auctionspec

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// Family is a distribution as a spec file gives it.
type Family struct {
	Family        string    `toml:"family"`
	Low           *float64  `toml:"low"`
	High          *float64  `toml:"high"`
	Alpha         *float64  `toml:"alpha"`
	Beta          *float64  `toml:"beta"`
	UniformWeight *float64  `toml:"uniform_weight"`
	Mu            *float64  `toml:"mu"`
	Sigma         *float64  `toml:"sigma"`
	Location      *float64  `toml:"location"`
	Width         *float64  `toml:"width"`
	Psi           []float64 `toml:"psi"`
	File          string    `toml:"file"`
}

// normalReach is how many deviations a normal extends where no bound is given.
const normalReach = 6

var familyKeys = map[string][]string{
	"uniform":   {"low", "high"},
	"beta":      {"alpha", "beta", "uniform_weight", "low", "high"},
	"legendre":  {"psi", "low", "high"},
	"peaked":    {"location", "width", "psi", "low", "high"},
	"normal":    {"mu", "sigma", "low", "high"},
	"lognormal": {"mu", "sigma", "low", "high"},
	"table":     {"file"},
}

func or(value *float64, otherwise float64) float64 {
	if value == nil {
		return otherwise
	}
	return *value
}

// Distribution builds the distribution. A table's file is relative to the spec's
// path. The error names neither the spec nor the key: the caller adds them.
func (f *Family) Distribution(specPath string) (dist.Distribution, error) {
	if err := f.checkKeys(); err != nil {
		return nil, err
	}
	support := dist.Interval{Low: or(f.Low, 0), High: or(f.High, 1)}
	switch f.Family {
	case "table":
		path := f.File
		if !filepath.IsAbs(path) {
			path = filepath.Join(filepath.Dir(specPath), path)
		}
		return readTable(path)
	case "normal", "lognormal":
		return f.normal()
	}
	if !(support.Low < support.High) {
		return nil, fmt.Errorf("low is %g and high %g; low must be below high", support.Low, support.High)
	}
	var unit dist.Distribution
	switch f.Family {
	case "uniform":
		return dist.Uniform{Interval: support}, nil
	case "beta":
		weight := or(f.UniformWeight, 0)
		if !(or(f.Alpha, 0) > 0 && or(f.Beta, 0) > 0 && weight >= 0 && weight <= 1) {
			return nil, errors.New("a beta needs positive alpha and beta, and a uniform_weight from 0 to 1")
		}
		unit = dist.NewBeta(*f.Alpha, *f.Beta, weight)
	case "peaked":
		peaked := &dist.Tilted{Base: new(dist.Legendre)}
		if f.Location == nil || !(or(f.Width, 0) > 0) || len(f.Psi) > dist.MaxTerms || !peaked.Base.Set(f.Psi) {
			return nil, fmt.Errorf("a peaked needs a location and a positive width, and takes up to %d small psi", dist.MaxTerms)
		}
		span := support.High - support.Low
		peaked.SetPeak((*f.Location-support.Low)/span, *f.Width/span)
		unit = peaked
	default:
		legendre := new(dist.Legendre)
		if len(f.Psi) == 0 || len(f.Psi) > dist.MaxTerms || !legendre.Set(f.Psi) {
			return nil, fmt.Errorf("psi needs 1 to %d coefficients, small enough for a smooth density", dist.MaxTerms)
		}
		unit = legendre
	}
	if support == (dist.Interval{High: 1}) {
		return unit, nil
	}
	return dist.Stretched{Interval: support, Unit: unit}, nil
}

func (f *Family) checkKeys() error {
	keys, known := familyKeys[f.Family]
	if !known {
		return fmt.Errorf("the family is %q; %s", f.Family, usage.Hint(f.Family, slices.Sorted(maps.Keys(familyKeys))))
	}
	numbers := map[string]*float64{
		"low": f.Low, "high": f.High, "alpha": f.Alpha, "beta": f.Beta, "uniform_weight": f.UniformWeight, "mu": f.Mu, "sigma": f.Sigma,
		"location": f.Location, "width": f.Width,
	}
	given := map[string]bool{"psi": f.Psi != nil, "file": f.File != ""}
	for key, value := range numbers {
		given[key] = value != nil
	}
	for _, key := range slices.Sorted(maps.Keys(given)) {
		if given[key] && !slices.Contains(keys, key) {
			return fmt.Errorf("the %s family has no %s; it takes %s", f.Family, key, strings.Join(keys, ", "))
		}
		if value := or(numbers[key], 0); math.IsNaN(value) || math.IsInf(value, 0) {
			return fmt.Errorf("%s is %g; give a finite number", key, value)
		}
	}
	if f.Family == "table" && f.File == "" {
		return errors.New("a table needs a file")
	}
	return nil
}

func (f *Family) normal() (dist.Distribution, error) {
	if f.Mu == nil || !(or(f.Sigma, 0) > 0) {
		return nil, fmt.Errorf("a %s needs mu and a positive sigma", f.Family)
	}
	reach := dist.Interval{Low: *f.Mu - normalReach**f.Sigma, High: *f.Mu + normalReach**f.Sigma}
	build := dist.NewNormal
	if f.Family == "lognormal" {
		reach, build = dist.Interval{Low: math.Exp(reach.Low), High: math.Exp(reach.High)}, dist.NewLogNormal
		if or(f.Low, 0) < 0 {
			return nil, errors.New("a lognormal's low cannot be negative")
		}
	}
	// Bounds beyond the reach would only add costs whose chance rounds to zero.
	support := dist.Interval{Low: max(or(f.Low, reach.Low), reach.Low), High: min(or(f.High, reach.High), reach.High)}
	if !(support.Low < support.High) {
		return nil, fmt.Errorf("low and high leave nothing within %d sigma of mu; widen them", normalReach)
	}
	return build(*f.Mu, *f.Sigma, support), nil
}
