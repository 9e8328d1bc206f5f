package mcmc

import (
	"math"
	"slices"
	"sort"

	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// The test of convergence.
const (
	maxRHat = 1.01
	minESS  = 400
)

// Summary describes one quantity. Lower and Upper are its 2.5% and 97.5%
// quantiles. The diagnostics are those of Vehtari, Gelman, Simpson, Carpenter
// and Bürkner (2021), and are NaN where the draws are constant, too few or not finite.
type Summary struct {
	Name                           string
	Mean, SD, Lower, Median, Upper float64
	BulkESS, TailESS, RHat, MCSE   float64
}

// Summarize describes the draws of equally long chains.
func Summarize(name string, chains [][]float64) Summary {
	pooled := slices.Concat(chains...)
	d, none := sample.Summarize(pooled), math.NaN()
	s := Summary{name, d.Mean, d.SD, d.Lower, d.Median, d.Upper, none, none, none, none}
	if !(s.SD > 0) || len(chains[0]) < 4 {
		return s
	}
	var halves [][]float64
	for _, c := range chains {
		halves = append(halves, c[:len(c)/2], c[len(c)-len(c)/2:])
	}
	sorted := sample.Sorted(pooled)
	tailESS := func(probability float64) float64 {
		cut := sample.Quantile(sorted, probability)
		return sample.EffectiveSize(transform(halves, func(v float64) float64 {
			if v <= cut {
				return 1
			}
			return 0
		}))
	}
	scores := normalScores(halves)
	foldedScores := normalScores(transform(halves, func(v float64) float64 { return math.Abs(v - s.Median) }))
	s.BulkESS = sample.EffectiveSize(scores)
	s.TailESS = min(tailESS(0.05), tailESS(0.95))
	s.RHat = max(scaleReduction(scores), scaleReduction(foldedScores))
	s.MCSE = s.SD / math.Sqrt(sample.EffectiveSize(halves))
	return s
}

func transform(chains [][]float64, f func(float64) float64) [][]float64 {
	mapped := make([][]float64, len(chains))
	for i, c := range chains {
		mapped[i] = make([]float64, len(c))
		for k, v := range c {
			mapped[i][k] = f(v)
		}
	}
	return mapped
}

// normalScores replaces draws by the normal quantiles of their ranks. Ties share a rank.
func normalScores(chains [][]float64) [][]float64 {
	sorted := sample.Sorted(slices.Concat(chains...))
	return transform(chains, func(v float64) float64 {
		below := sort.SearchFloat64s(sorted, v)
		upTo := sort.Search(len(sorted), func(i int) bool { return sorted[i] > v })
		rank := float64(below+1+upTo) / 2
		return math.Sqrt2 * math.Erfinv(2*(rank-0.375)/(float64(len(sorted))+0.25)-1)
	})
}

func scaleReduction(chains [][]float64) float64 {
	means, variances := make([]float64, len(chains)), make([]float64, len(chains))
	for i, c := range chains {
		means[i], variances[i] = sample.Mean(c), sample.Variance(c)
	}
	return math.Sqrt(sample.Variance(means)/sample.Mean(variances) + 1 - 1/float64(len(chains[0])))
}

// Diagnosis is the largest R-hat and the smallest bulk or tail ESS of some
// quantities, and which quantities have them.
type Diagnosis struct {
	RHat, ESS         float64
	RHatName, ESSName string
}

// Worst diagnoses the quantities that vary. Its figures are NaN if none does,
// or if one cannot be diagnosed.
func Worst(summaries []Summary) Diagnosis {
	worst := Diagnosis{RHat: math.NaN(), ESS: math.NaN()}
	first := true
	for _, s := range summaries {
		if s.SD == 0 {
			continue
		}
		ess := s.BulkESS
		if s.TailESS < ess { // a quantity with few values may have no tail
			ess = s.TailESS
		}
		if first || s.RHat > worst.RHat || math.IsNaN(s.RHat) {
			worst.RHat, worst.RHatName = s.RHat, s.Name
		}
		if first || ess < worst.ESS || math.IsNaN(ess) {
			worst.ESS, worst.ESSName = ess, s.Name
		}
		first = false
	}
	return worst
}

// Converged reports whether R-hat is below 1.01 and ESS at least 400.
func (d Diagnosis) Converged() bool { return d.RHat < maxRHat && d.ESS >= minESS }
