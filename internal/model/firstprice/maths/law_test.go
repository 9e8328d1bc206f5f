package maths

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestLawsHaveUnitMassAndMatchTheirDraws(t *testing.T) {
	below := math.Inf(-1)
	for name, u := range map[string]Law{
		"published":  publishedLaw(0.2),
		"flexible":   newLaw(lawParameters{0.7, 0.2, 0.2, 0.5}, 1, false),
		"log-normal": newLaw(lawParameters{0.3, 0.2, 0.2, below}, math.Inf(1), true),
		"split":      newLaw(lawParameters{0.3, 0.1, 0.3, below}, math.Inf(1), true),
		"heavy":      newHeavyLaw(lawParameters{0.3, 0.1, 0.2, below}, math.Inf(1)),
		"heavy, cut": newHeavyLaw(lawParameters{-0.1, 0.2, 0.2, below}, 0),
		"cut":        newLaw(lawParameters{0.1, 0.1, 0.3, below}, 0, true),
	} {
		mass, drawn, rng := 0.0, 0.0, rand.New(rand.NewPCG(1, 1))
		u.expect([]float64{u.logOf(u.centre)}, func(_, weight float64) { mass += weight })
		const draws = 50000
		for range draws {
			drawn += u.Draw(rng) / draws
		}
		if math.Abs(mass-1) > 1e-6 || math.Abs(drawn-u.Mean()) > 4*0.45/math.Sqrt(draws) {
			t.Errorf("%s: mass %.8f, mean %.4f, mean of draws %.4f", name, mass, u.Mean(), drawn)
		}
	}
	if u := newLaw(lawParameters{0.3, 0.2, 0.2, below}, math.Inf(1), true); math.Abs(u.Mean()-math.Exp(0.32)) > 1e-6 {
		t.Errorf("the log-normal's mean is %.7f, want %.7f", u.Mean(), math.Exp(0.32))
	}
}
