package maths

import (
	"cmp"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

const (
	// typeReach is how many deviations the log efficiency of potential bidders extends.
	typeReach = 3
	// leastEfficiency and leastTolerance, a share of the mean, bound estimates that a logarithm or a reciprocal needs.
	leastEfficiency, leastTolerance = 0.1, 0.1
)

// TypeFit is what the counterfactuals need of a fit.
type TypeFit struct {
	Auctions []auctionTypes
	Beliefs  *BeliefSource
	// Averse reports that the auctions' risk aversions are known.
	Averse bool
	// GroupAversion is the risk aversion of frequent and of rare firms over their auction's.
	GroupAversion [2]float64
	Draws         []TypeDraw
	// Spreads has the factor on σ under each draw of the anchor, if the scores anchor costs.
	Spreads []float64 `cbor:",omitempty"`
}

// TypeDraw is a replicate or a posterior draw, as factors on the estimates.
type TypeDraw struct {
	FirstStage                   int
	Efficiency, Spread, Aversion float64
}

// PointDraw is the estimates themselves.
var PointDraw = TypeDraw{FirstStage: -1, Efficiency: 1, Spread: 1, Aversion: 1}

// FrequentFirms tells the firms that bid in at least that share of the auctions.
func FrequentFirms(t *Tabs, share float64) func(firm string) bool {
	counts := map[string]int{}
	for _, p := range t.Projects {
		for _, b := range p.Bids {
			counts[b.Firm]++
		}
	}
	return func(firm string) bool { return float64(counts[firm]) >= share*float64(len(t.Projects)) }
}

// tolerance returns a bid's θ in money, kept clear of zero.
func (m *mode) tolerance(i int, mean float64) float64 {
	return max(m.own(i)[1], leastTolerance*mean) * m.Unit
}

func fitTypes(m *mode, frequent func(string) bool) *TypeFit {
	fit := &TypeFit{Auctions: make([]auctionTypes, len(m.tabs.Projects)), Beliefs: m.Beliefs, Averse: m.Averse}
	fit.fitEntry(m.tabs, frequent)
	fit.fitEfficiency(m)
	if m.Anchor != nil {
		fit.anchorTypes(m)
	}
	if m.Averse {
		fit.fitAversion(m, frequent)
	}
	return fit
}

func (f *TypeFit) fitEntry(t *Tabs, frequent func(string) bool) {
	most, entered, invited := map[string]int{}, map[string]int{}, map[string]int{}
	for _, p := range t.Projects {
		most[p.Market] = max(most[p.Market], len(p.Bids))
	}
	for n, p := range t.Projects {
		a := &f.Auctions[n]
		a.Potential = cmp.Or(p.Potential, most[p.Market])
		entered[p.Market] += len(p.Bids)
		invited[p.Market] += a.Potential
		for _, b := range p.Bids {
			a.Frequent += int(numeric.Indicator(frequent(b.Firm)))
		}
	}
	for n, p := range t.Projects {
		f.Auctions[n].Entry = float64(entered[p.Market]) / float64(invited[p.Market])
	}
}

// fitEfficiency regresses log efficiency on the projects' features, with a spread for each type of project.
func (f *TypeFit) fitEfficiency(m *mode) {
	projects := mapped(m.Bids, func(b projected) *Project { return &m.tabs.Projects[b.Project] })
	var d design
	d.absorb(ones(len(projects)))
	d.addProject(m.tabs, projects, fewestRows)
	logs := make([]float64, len(projects))
	for i := range logs {
		logs[i] = math.Log(max(m.own(i)[0], leastEfficiency))
	}
	fitted := d.fitted(logs)
	var pooled []float64
	squares, mean := map[string][]float64{}, sample.Mean(logs)
	for n := range f.Auctions {
		f.Auctions[n].Mean, f.Auctions[n].Winner = mean, math.Exp(mean)
	}
	for i, b := range m.Bids {
		gap := logs[i] - fitted[i]
		square := gap*gap + m.signals[i].Spread[0]*math.Exp(-2*fitted[i])
		pooled, squares[projects[i].Type] = append(pooled, square), append(squares[projects[i].Type], square)
		if f.Auctions[b.Project].Mean = fitted[i]; b.Bid == 0 {
			f.Auctions[b.Project].Winner = math.Exp(logs[i])
		}
	}
	for n, p := range m.tabs.Projects {
		own := squares[p.Type]
		if len(own) < fewestRows {
			own = pooled
		}
		f.Auctions[n].SD = max(math.Sqrt(sample.Mean(own)), 0.005)
	}
}

// fitAversion gives each auction its level of γ, and all one elasticity in α, from the bids within auctions.
func (f *TypeFit) fitAversion(m *mode, frequent func(string) bool) {
	mean, _ := m.mean(1, m.coefficients, m.moments)
	centres, counts := make([]pair, len(f.Auctions)), make([]float64, len(f.Auctions))
	own := func(i int) pair { return pair{max(m.own(i)[0], leastEfficiency), m.tolerance(i, mean)} }
	for i, b := range m.Bids {
		counts[b.Project]++
		centres[b.Project] = centres[b.Project].plus(1/counts[b.Project], own(i).plus(-1, centres[b.Project]))
	}
	var within square
	var groups [2][]float64
	for i, b := range m.Bids {
		relative := pair{own(i)[0]/centres[b.Project][0] - 1, own(i)[1]/centres[b.Project][1] - 1}
		rare := int(numeric.Indicator(!frequent(m.tabs.Projects[b.Project].Bids[b.Bid].Firm)))
		within, groups[rare] = within.plus(1, relative.outer()), append(groups[rare], 1+relative[1])
	}
	for k, relative := range groups {
		f.GroupAversion[k] = 1 / sample.Mean(append(relative, 1))
	}
	const steepest = 4
	slope := min(max(-within[1]/(within[0]+1e-12), -steepest), steepest)
	for n, centre := range centres {
		if counts[n] == 0 {
			centre = pair{math.Exp(f.Auctions[n].Mean), mean * m.Unit}
		}
		f.Auctions[n].Attitude = Attitude{Aversion: 1 / centre[1], Pivot: centre[0], Slope: slope}
	}
}

// MostDraws is how many draws a fit keeps for counterfactuals.
const MostDraws = 200

// AddDraws keeps some replicates or posterior draws, given as factors on the estimates.
func (f *TypeFit) AddDraws(efficiency, spread, aversion []float64, firstStage func(draw int) int) {
	// A prime stride visits the chains, and the bootstrap's draws of stage 1, evenly.
	const stride = 1_000_003
	for k := range min(MostDraws, len(efficiency)) {
		if i := k * stride % len(efficiency); Positive(efficiency[i]) && Positive(spread[i]) && Positive(aversion[i]) {
			d := TypeDraw{firstStage(i), efficiency[i], spread[i] / efficiency[i], aversion[i]}
			if f.Spreads != nil {
				d.Spread = f.Spreads[d.FirstStage]
			}
			f.Draws = append(f.Draws, d)
		}
	}
}
