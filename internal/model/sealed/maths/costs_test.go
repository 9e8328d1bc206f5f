package maths

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

var families = map[string]CostFamily{
	"published":   {Types: 2, Terms: 3, PriorScale: 2},
	"learned":     {Types: 3, Terms: 4, Peaked: true, Pooled: true},
	"capped":      {Types: 2, Terms: 2, Peaked: true, Pooled: true, Capped: true, PriorScale: 1},
	"flat, alone": {Types: 1, Terms: 3, Pooled: true},
}

func TestCostGradientsMatchDifferences(t *testing.T) {
	for name, family := range families {
		// The last two coordinates are a rate and a widening.
		n := family.Dimension()
		x := make([]float64, n+2)
		family.Draw(rand.New(rand.NewPCG(1, 2)), x)
		x[n], x[n+1] = 0.7, -0.3
		costs := NewCosts(&family)
		value := func(x, grad []float64) float64 {
			sum := family.LogPrior(x, grad) + 3*family.Lift(x)
			costs.Set(x)
			costs.ClearSeeds()
			for k := range costs.Of {
				costs.Shape(k, x[n], x[n+1])
				points := []dist.Point{{X: simd.Lanes{0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.9, 1}}}
				p := &points[0]
				dist.AtPoints(&costs.Of[k], points, simd.Width)
				for l := range simd.Width {
					sum += float64(l+k)*p.Survival[l] + p.Density[l]*p.Density[l]
					p.Survival[l], p.Density[l] = float64(l+k), 2*p.Density[l]
				}
				byRate, byWidening := costs.Seed(k, points, true)
				grad[n], grad[n+1] = grad[n]+byRate, grad[n+1]+byWidening
			}
			costs.AddGradient(grad)
			family.AddLiftGradient(x, 3, grad)
			return sum
		}
		grad, spare := make([]float64, len(x)), make([]float64, len(x))
		value(x, grad)
		for i := range x {
			up, down := slices.Clone(x), slices.Clone(x)
			up[i], down[i] = x[i]+1e-5, x[i]-1e-5
			check.Close(t, fmt.Sprint(name, " ", i), grad[i], (value(up, spare)-value(down, spare))/2e-5, 1e-5, 1e-5)
		}
	}
}

// By parts, a coordinate times the slope of its log density has the mean −1.
func TestCostPriorMatchesItsDraws(t *testing.T) {
	const draws = 20000
	for name, family := range families {
		rng, x := rand.New(rand.NewPCG(1, 1)), make([]float64, family.Dimension())
		means := make([]float64, len(x))
		for range draws {
			grad := make([]float64, len(x))
			family.Draw(rng, x)
			family.LogPrior(x, grad)
			for i := range x {
				means[i] += x[i] * grad[i] / draws
			}
		}
		for i, mean := range means {
			check.Absolute(t, fmt.Sprint(name, " ", i), mean, -1, 0.08)
		}
	}
}

func TestANarrowPeakIsAStudentT(t *testing.T) {
	family := CostFamily{Types: 1, Terms: 1, Peaked: true, Capped: true}
	x, costs := make([]float64, 3), NewCosts(&family)
	family.SetPeak(x, 0.5, 0.002)
	costs.Set(x)
	check.Absolute(t, "upper quartile", dist.Quantile(&costs.Of[0], 0.75), 0.5+0.002/math.Sqrt(3), 1e-7)
	check.Absolute(t, "mark", costs.Of[0].Mark(0.75), 0.5+0.002/math.Sqrt(3), 1e-7)
	mean, deviation := dist.Moments(&costs.Of[0])
	check.Absolute(t, "mean", mean, 0.5, 1e-6)
	check.Relative(t, "deviation", deviation, 0.002*math.Sqrt(math.Asinh(250)*math.Hypot(1, 250)/250-1), 0.01)
}

func TestTailsAgreeWithTheirIntegrals(t *testing.T) {
	const step = 1e-3
	var mass, squares float64
	for z := step/2 - HeavyReach; z < HeavyReach; z += step {
		density, _ := HeavyDensity(z)
		mass, squares = mass+density*step, squares+z*z*density*step
	}
	check.Absolute(t, "mass", HeavyMass(math.Inf(-1), math.Inf(1)), mass, 1e-8)
	check.Absolute(t, "deviation", HeavyDeviation, math.Sqrt(squares/mass), 1e-7)
	check.Absolute(t, "the t table's 97.5%", HeavyQuantile(0.475), 2.776445, 1e-6)

	strays, rng := Strays{Centre: -0.2, Width: 0.1}, rand.New(rand.NewPCG(1, 1))
	var within, below, drawn float64
	for y := -step / 2; y > -30; y -= step {
		density, _, _ := strays.Density(y)
		within, below = within+density, below+density*numeric.Indicator(y < -0.25)
	}
	for range 40000 {
		drawn += numeric.Indicator(strays.Draw(rng, 1) < math.Exp(-0.25)) / 40000
	}
	check.Absolute(t, "strays below a level", drawn, below/within, 0.008)
}
