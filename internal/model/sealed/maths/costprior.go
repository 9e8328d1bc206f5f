package maths

import (
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Normal is the prior of one coordinate.
type Normal struct{ Mean, SD float64 }

// LogDensity returns the log density at x, up to a constant, and its slope.
func (n Normal) LogDensity(x float64) (value, slope float64) {
	z := (x - n.Mean) / n.SD
	return -z * z / 2, -z / n.SD
}

// Draw returns a random value.
func (n Normal) Draw(rng *rand.Rand) float64 { return n.Mean + n.SD*rng.NormFloat64() }

// A pooled prior has two parts: the types' mean of ψ_j, and each type's distance from it. Each is normal with
// deviation scale × 2^−j. A learned scale has a scaled inverse χ² prior and is integrated out, which leaves a
// multivariate Student t, and no funnel for the sampler.
const (
	scaleFreedom = 10
	// These are the typical learned scales of the two parts.
	commonScale, typeScale = 1.5, 0.75
)

// Deviation returns the prior deviation of ψ_j, from j = 0, at a scale of 1.
func Deviation(j int) float64 { return math.Ldexp(1, -1-j) }

// held counts the first terms of the mean whose work a peak's location and width do. They have the small
// heldDeviation at any scale, or they would trade off against the peak along a curved ridge.
func (f *CostFamily) held() int {
	if f.Peaked {
		return min(2, f.Terms)
	}
	return 0
}

func heldDeviation(j int) float64 { return Deviation(j) / 4 }

func (f *CostFamily) peakPriors() [2]Normal {
	if f.Capped {
		return [2]Normal{{math.Log(0.3), 1}, {0, 1}}
	}
	return [2]Normal{{math.Log(0.2), 1}, {0, 0.7}}
}

func (f *CostFamily) meanPsi(x []float64, j int) (mean float64) {
	for k := range f.Types {
		mean += x[k*f.Terms+j] / float64(f.Types)
	}
	return mean
}

// squares returns the sums of squares of the two parts of a pooled prior, at a scale of 1.
func (f *CostFamily) squares(x []float64) (common, types float64) {
	for j := range f.Terms {
		mean := f.meanPsi(x, j)
		if j >= f.held() {
			common += numeric.Power(mean/Deviation(j), 2)
		}
		for k := range f.Types {
			types += numeric.Power((x[k*f.Terms+j]-mean)/Deviation(j), 2)
		}
	}
	return common, types
}

// shrink returns the log density of a part with that many free coefficients, and their precision given them.
func (f *CostFamily) shrink(squares, typical float64, count int) (logDensity, precision float64) {
	if f.PriorScale > 0 {
		precision = 1 / (f.PriorScale * f.PriorScale)
		return -squares * precision / 2, precision
	}
	freedom, sum := float64(scaleFreedom+count), scaleFreedom*typical*typical+squares
	return -freedom / 2 * math.Log(sum), freedom / sum
}

// Scales returns the scales of a pooled prior's two parts that the coefficients imply.
func (f *CostFamily) Scales(x []float64) (common, types float64) {
	common, types = f.squares(x)
	_, common = f.shrink(common, commonScale, f.Terms-f.held())
	_, types = f.shrink(types, typeScale, (f.Types-1)*f.Terms)
	return 1 / math.Sqrt(common), 1 / math.Sqrt(types)
}

// LogPrior returns the log prior of the coordinates at the start of x, and adds its gradient unless grad is nil.
func (f *CostFamily) LogPrior(x, grad []float64) (sum float64) {
	count := f.Types * f.Terms
	add := func(i int, prior Normal) {
		value, slope := prior.LogDensity(x[i])
		sum += value
		if grad != nil {
			grad[i] += slope
		}
	}
	if f.Peaked {
		for i, prior := range f.peakPriors() {
			add(count+i, prior)
		}
	}
	if !f.Pooled {
		for i := range count {
			add(i, Normal{SD: f.PriorScale * Deviation(i%f.Terms)})
		}
		return sum
	}
	common, types := f.squares(x)
	common, ofCommon := f.shrink(common, commonScale, f.Terms-f.held())
	types, ofTypes := f.shrink(types, typeScale, count-f.Terms)
	for j := range f.Terms {
		mean, variance := f.meanPsi(x, j), numeric.Power(Deviation(j), 2)
		byMean := -ofCommon * mean / variance
		if j < f.held() {
			var value float64
			value, byMean = Normal{SD: heldDeviation(j)}.LogDensity(mean)
			sum += value
		}
		for i := j; grad != nil && i < count; i += f.Terms {
			grad[i] += byMean/float64(f.Types) - ofTypes*(x[i]-mean)/variance
		}
	}
	return sum + common + types
}

// Draw writes a draw from the prior to the start of x.
func (f *CostFamily) Draw(rng *rand.Rand, x []float64) {
	common, types := f.PriorScale, f.PriorScale
	if f.PriorScale == 0 {
		common, types = drawScale(rng, commonScale), drawScale(rng, typeScale)
	}
	for i := range f.Types * f.Terms {
		x[i] = types * Deviation(i%f.Terms) * rng.NormFloat64()
	}
	for j := 0; f.Pooled && j < f.Terms; j++ {
		deviation := common * Deviation(j)
		if j < f.held() {
			deviation = heldDeviation(j)
		}
		shift := deviation*rng.NormFloat64() - f.meanPsi(x, j)
		for k := range f.Types {
			x[k*f.Terms+j] += shift
		}
	}
	if f.Peaked {
		for i, prior := range f.peakPriors() {
			f.ofPeak(x)[i] = prior.Draw(rng)
		}
	}
}

func drawScale(rng *rand.Rand, typical float64) float64 {
	squares := 0.0
	for range scaleFreedom {
		squares += numeric.Power(rng.NormFloat64(), 2)
	}
	return typical * math.Sqrt(scaleFreedom/squares)
}
