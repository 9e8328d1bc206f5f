package dist

import (
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/simd"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

var testPsi = []float64{-0.8, -1.2, 0.3, 0.2, -0.1}

func tilted(psi []float64, rate float64) *Tilted {
	t := &Tilted{Base: new(Legendre)}
	t.Base.Set(psi)
	t.SetRate(rate)
	return t
}

func below(of Distribution, ceiling float64) *Below {
	b := new(Below)
	b.Set(of, ceiling)
	return b
}

func TestEveryFamilyIsADistribution(t *testing.T) {
	for name, d := range map[string]Distribution{
		"uniform":    Uniform{Interval{1, 3}},
		"beta":       NewBeta(2, 4, 0.1),
		"normal":     NewNormal(0.1, 0.08, Interval{0, 0.6}),
		"normal far": NewNormal(0, 1, Interval{8, 9}),
		"lognormal":  NewLogNormal(0, 0.2, Interval{0.3, 2.5}),
		"legendre":   tilted(testPsi, 0),
		"tilted":     tilted(testPsi, -1.5),
		"stretched":  Stretched{Interval{2, 7}, NewBeta(3, 2, 0)},
		"moved":      Stretched{Interval{2, 7}, tilted(testPsi, 0).Base},
		"beta, real": NewBeta(1.5, 2.5, 0.1),
		"mirrored":   Mirrored{NewBeta(2, 3, 0)},
		"below":      below(NewBeta(2, 3, 0.2), 0.4),
		"densities":  NewDensityTable([]float64{1, 2, 2.5, 4}, []float64{1, 3, 2, 0.5}),
		"shares":     NewCumulativeTable([]float64{1, 2, 2.5, 4}, []float64{0, 0.3, 0.7, 1}),
	} {
		t.Run(name, func(t *testing.T) {
			low, high := d.Support()
			h := 1e-6 * (high - low)
			check.Close(t, "survival at the bottom", Survival(d, low+1e-4*h), 1, 1e-8, 1e-8)
			check.Close(t, "survival at the top", Survival(d, high-1e-4*h), 0, 1e-8, 1e-8)
			for _, p := range []float64{0.02, 0.35, 0.6, 0.97} {
				x := Quantile(d, p)
				survival, density, slope := d.At(x)
				s0, f0, _ := d.At(x - h)
				s1, f1, _ := d.At(x + h)
				check.Close(t, "survival at a quantile", survival, 1-p, 1e-9, 1e-9)
				check.Close(t, "density", density, (s0-s1)/(2*h), 1e-6, 1e-6)
				check.Close(t, "slope", slope, (f1-f0)/(2*h), 1e-5, 1e-5)
				points := []Point{{X: simd.Lanes{low + h, x}}}
				AtPoints(d, points, 2)
				check.Close(t, "survival in a lane", points[0].Survival[1], survival, 1e-14, 1e-14)
				check.Close(t, "density in a lane", points[0].Density[1], density, 1e-14, 1e-14)
				check.Close(t, "slope in a lane", points[0].Slope[1], slope, 1e-13, 1e-13)
			}
		})
	}
}

func TestMomentsOfABeta(t *testing.T) {
	mean, deviation := Moments(NewBeta(2, 4, 0))
	check.Close(t, "mean", mean, 1.0/3, 1e-10, 1e-10)
	check.Close(t, "deviation", deviation, math.Sqrt(8.0/(36*7)), 1e-10, 1e-10)
}

func TestWholeBetaIsTheLimitOfOthers(t *testing.T) {
	for _, shape := range [][2]float64{{1, 1}, {1, 4}, {3, 1}, {2, 4}, {7, 9}} {
		for _, x := range []float64{1e-3, 0.3, 0.999} {
			s, f, d := NewBeta(shape[0], shape[1], 0).At(x)
			s0, f0, d0 := NewBeta(shape[0]+1e-13, shape[1], 0).At(x)
			check.Close(t, "ratio of survivals", s/s0, 1, 1e-10, 1e-10)
			check.Close(t, "ratio of densities", f/f0, 1, 1e-10, 1e-10)
			check.Close(t, "slope", d, d0, 1e-8, 1e-8)
		}
	}
}

func TestLegendreFollowsItsFormula(t *testing.T) {
	bump := func(c float64) float64 {
		x := 2*c - 1
		return math.Exp(-0.8*math.Sqrt(3)*x - 1.2*math.Sqrt(5)*(3*x*x-1)/2 + 0.3*math.Sqrt(7)*(5*x*x*x-3*x)/2)
	}
	total := 0.0
	for i := range 100000 {
		total += bump((float64(i)+0.5)/100000) / 100000
	}
	for _, c := range []float64{0, 0.123, 0.5, 0.77, 1} {
		_, density, _ := tilted(testPsi[:3], 0).At(c)
		check.Close(t, "density", density, 0.01+0.99*bump(c)/total, 1e-8, 1e-8)
	}
	if new(Legendre).Set([]float64{500}) {
		t.Error("a density too steep for the spline was accepted")
	}
}

func TestTiltedGradient(t *testing.T) {
	for _, rate := range []float64{0, 1e-4, 2} {
		value := func(x []float64) float64 {
			d := tilted(x[1:], x[0])
			s1, f1, _ := d.At(0.21)
			s2, f2, _ := d.At(0.63)
			return s1 + 2*f1 - 3*s2 + 0.5*f2
		}
		x := append([]float64{rate}, testPsi...)
		d, seeds, grad := tilted(testPsi, rate), new(LegendreSeeds), make([]float64, len(x))
		grad[0] = d.Seed(seeds, []Point{{X: simd.Lanes{0.21, 0.63}, Survival: simd.Lanes{1, -3}, Density: simd.Lanes{2, 0.5}}}, true).Rate
		d.Base.AddGradient(seeds, grad[1:])
		for i := range x {
			up, down := slices.Clone(x), slices.Clone(x)
			up[i], down[i] = x[i]+1e-5, x[i]-1e-5
			check.Close(t, "derivative", grad[i], (value(up)-value(down))/2e-5, 1e-7, 1e-7)
		}
	}
}

func TestAHeavyLogNormal(t *testing.T) {
	d := NewLogNormal(0, 3, Interval{math.Exp(-18), math.Exp(18)})
	mean, _ := Moments(d)
	check.Relative(t, "mean", mean, math.Exp(4.5)*NormalMass(-9, 3)/NormalMass(-6, 6), 1e-8)
	check.Relative(t, "low quantile", Quantile(d, NormalMass(-6, -3)/NormalMass(-6, 6)), math.Exp(-9), 1e-6)
}
