package maths

import (
	"math/rand/v2"
	"testing"
)

// BenchmarkEquilibrium solves and certifies one auction of 76 items.
func BenchmarkEquilibrium(b *testing.B) {
	c := scalingContract(randomLines(rand.New(rand.NewPCG(1, 1)), 76))
	p := population{narrowTypes, Attitude{Aversion: 6e-5}}
	b.Run("six bidders", func(b *testing.B) {
		for types := newMesh(p, studyCells); b.Loop(); {
			must(c.equilibrium(types, 6, 0))
		}
	})
	b.Run("entry among ten", func(b *testing.B) {
		for b.Loop() {
			must((&entryGame{p, 10, 10, 1.25 * c.value}).solve(c, studyCells))
		}
	})
	b.Run("two types", func(b *testing.B) {
		for b.Loop() {
			must(c.solveGroups([]group{{p, 3}, {population{narrowTypes, Attitude{Aversion: 9e-5}}, 3}}, studyTolerance))
		}
	})
}
