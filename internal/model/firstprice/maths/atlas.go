package maths

import (
	"math"
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// atlas holds the solutions from which one group's solves start. Risk aversion is
// weakly identified, and moves the bid at which a type enters so far that one
// reference would be a poor guess. So the atlas has the reference's costs with
// risk aversions on a lattice. A page depends on the reference and its place
// alone, never on which were asked for before.
type atlas struct {
	layout    *Layout
	group     Group
	reference []float64

	mutex sync.Mutex
	pages map[page]*equilibrium.Solution
}

func newAtlas(l *Layout, g Group, reference []float64) *atlas {
	return &atlas{layout: l, group: g, reference: reference, pages: map[page]*equilibrium.Solution{}}
}

// page counts steps from the reference: in log(1 − η) for the first type that
// bids, and for the others in their distance from that.
type page [MaxTypes]int8

// steps are longer among peaked costs, where the peak moves the solution more than risk aversion does.
func (a *atlas) steps() (level, contrast float64) {
	if a.layout.Peaked {
		return 1, 0.4
	}
	return 0.5, 0.16
}

// maxPages bounds an atlas's memory. Further pages are solved each time.
const maxPages = 400

// near returns the solution nearest to the game in p, or nil if that has none.
func (a *atlas) near(p *Primitives) *equilibrium.Solution {
	if a == nil {
		return nil
	}
	var key page
	level, first := 0.0, true
	levelStep, contrastStep := a.steps()
	for k, t := range p.game.Types {
		if t.Bidders == 0 {
			continue
		}
		change := math.Log((1 - t.RiskAversion) / (1 - p.RiskAversion(a.reference, k)))
		if first {
			key[k], level, first = int8(math.Round(change/levelStep)), change, false
		} else {
			key[k] = int8(math.Round((change - level) / contrastStep))
		}
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	return a.open(key)
}

func (a *atlas) open(key page) *equilibrium.Solution {
	solution, known := a.pages[key]
	if !known {
		if solution = a.solve(key); len(a.pages) < maxPages {
			a.pages[key] = solution
		}
	}
	return solution
}

// solve starts from the page that is one step nearer to the reference.
func (a *atlas) solve(key page) *equilibrium.Solution {
	var near *equilibrium.Solution
	if k := slices.IndexFunc(key[:], func(steps int8) bool { return steps != 0 }); k >= 0 {
		inner := key
		inner[k] -= max(-1, min(1, key[k]))
		near = a.open(inner)
	}
	p := a.layout.spare.Get().(*Primitives)
	defer a.layout.spare.Put(p)
	if !p.moveTo(a.reference) || !p.field(a.group.Lineup, a.group.shape) {
		return nil
	}
	level, first := 0.0, true
	levelStep, contrastStep := a.steps()
	for k := range p.game.Types {
		t := &p.game.Types[k]
		if t.Bidders == 0 {
			continue
		}
		change := level + float64(key[k])*contrastStep
		if first {
			level, first = float64(key[k])*levelStep, false
			change = level
		}
		t.RiskAversion = min(max(1-(1-t.RiskAversion)*math.Exp(change), 0), 0.95)
	}
	// A start that fails only makes the solves near it cold.
	solution, _ := p.solver.Reference(p.game, near)
	return solution
}
