package maths

import (
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Projection is equation (28): α and θ are each a firm's effect plus slopes on
// features. Its coefficients are those of α, firms first, and then those of θ.
type Projection struct {
	Firms, Features []string
	// Scales are the features' standard deviations.
	Scales []float64
	Bids   []projected
	// Unit is the money in which θ is counted. It is 0 if beliefs never depart
	// from the estimates, and θ then has no coefficients.
	Unit float64
	// Averse reports that θ is clearly above zero, so that γ is known.
	Averse bool
	// Winners adds the winners' markups to the statistics.
	Winners bool `cbor:",omitempty"`
}

// projected is one bid that stage 2 uses.
type projected struct {
	Project, Bid, Firm int
	Features           []float64
	// Revenue and Cost are at the final quantities, or else the expected ones, and at α = 1.
	Revenue, Cost float64
	// WinningScore is 0 but for a winner whose markup is a statistic.
	WinningScore float64 `cbor:",omitempty"`
}

// vague are the prior standard deviations of the coefficients of α and of θ.
// They matter only for a firm that a resample lacks.
var vague = pair{10, 1e4}

func (p *Projection) width() int { return len(p.Firms) + len(p.Features) }

func (p *Projection) parts() int {
	if p.Unit == 0 {
		return 1
	}
	return 2
}

func (p *Projection) at(b *projected, coefficients []float64) (eta pair) {
	for part := range p.parts() {
		own := coefficients[part*p.width():]
		eta[part] = own[b.Firm] + numeric.Dot(b.Features, own[len(p.Firms):])
	}
	return eta
}

// addSlope adds to grad what a derivative in a bid's projection makes of the coefficients.
func (p *Projection) addSlope(grad []float64, b *projected, slope pair) {
	for part := range p.parts() {
		own := grad[part*p.width():]
		own[b.Firm] += slope[part]
		numeric.AddScaled(own[len(p.Firms):p.width()], slope[part], b.Features)
	}
}

// moments are the factorised conditions Σ features × slope = 0, which are linear.
type moments struct {
	matrix []float64
	pivot  []int
}

var errSingular = errors.New("the moment conditions have no single solution")

// solve returns the coefficients at which the moments vanish. Each project counts as often as counts says, or once.
func (p *Projection) solve(signals []signal, counts []int) ([]float64, moments, error) {
	n, width := p.parts()*p.width(), p.width()
	m, coefficients := moments{make([]float64, n*n), make([]int, n)}, make([]float64, n)
	for i := range p.Bids {
		b, weight := &p.Bids[i], 1.0
		if counts != nil {
			if weight = float64(counts[b.Project]); weight == 0 {
				continue
			}
		}
		p.addSlope(coefficients, b, pair{}.plus(weight, signals[i].Pull))
		for part := range p.parts() {
			row := pair{weight * signals[i].Precision[part], weight * signals[i].Precision[part+1]}
			p.addSlope(m.matrix[(part*width+b.Firm)*n:], b, row)
			for k, x := range b.Features {
				p.addSlope(m.matrix[(part*width+len(p.Firms)+k)*n:], b, pair{}.plus(x, row))
			}
		}
	}
	for k := range n {
		m.matrix[k*n+k] += 1 / (vague[k/width] * vague[k/width])
	}
	if !numeric.Factor(m.matrix, m.pivot) {
		return nil, m, errSingular
	}
	numeric.Solve(m.matrix, m.pivot, coefficients)
	return coefficients, m, nil
}

// mean returns the average projection of α or θ, and its standard error if bids are independent.
func (p *Projection) mean(part int, coefficients []float64, m moments) (mean, standardError float64) {
	var slope pair
	slope[part] = 1 / float64(len(p.Bids))
	weights := make([]float64, len(coefficients))
	for i := range p.Bids {
		p.addSlope(weights, &p.Bids[i], slope)
	}
	solved := slices.Clone(weights)
	numeric.Solve(m.matrix, m.pivot, solved)
	return numeric.Dot(weights, coefficients), math.Sqrt(numeric.Dot(weights, solved))
}

// The names of the statistics that other steps look up.
const (
	EfficiencyMean = "efficiency_mean"
	EfficiencySD   = "efficiency_sd"
	RiskAversion   = "risk_aversion"
	ToleranceMean  = "risk_tolerance_mean"
	MarkupMedian   = "markup_over_cost_median"
	WinnerMarkup   = "winner_markup_median"
	WinnersLosing  = "winner_loss_share"
)

// efficiencySDPlace is that statistic's place among the names.
const efficiencySDPlace = 1

// StatisticNames lists stage 2's rows of summary.csv.
func (p *Projection) StatisticNames() []string {
	names := []string{EfficiencyMean, EfficiencySD, MarkupMedian}
	if p.Winners {
		names = append(names, WinnerMarkup, WinnersLosing)
	}
	if p.Averse {
		names = append(names, RiskAversion)
	}
	if p.Unit > 0 {
		names = append(names, ToleranceMean)
	}
	for _, name := range []string{"efficiency", "risk_tolerance"}[:p.parts()] {
		names = slices.Concat(names, indexed(name+"_slope", p.Features), indexed(name, p.Firms))
	}
	return names
}

// statistics returns what StatisticNames lists. A firm that counts leaves out has NaN.
// fitted are the coefficients that go with the signals, and corrected those
// without their bias, by which every bid then moves.
func (p *Projection) statistics(fitted, corrected []float64, signals []signal, covariance square, counts []int) []float64 {
	var mean pair
	var first, second, losing float64
	var winners []float64
	markups, seen := make([]float64, 0, 2*len(p.Bids)), make([]bool, len(p.Firms))
	for i := range p.Bids {
		b, times := &p.Bids[i], 1
		if counts != nil {
			times = counts[b.Project]
		}
		eta := p.at(b, corrected)
		efficiency := eta[0] + covariance.times(signals[i].slope(p.at(b, fitted)))[0]
		for range times {
			mean, first, second = mean.plus(1, eta), first+efficiency, second+efficiency*efficiency+signals[i].Spread[0]
			markups, seen[b.Firm] = append(markups, b.markup(efficiency)), true
			if b.WinningScore > 0 {
				winners = append(winners, (b.Revenue-efficiency*b.Cost)/b.WinningScore)
				losing += numeric.Indicator(b.Revenue < efficiency*b.Cost)
			}
		}
	}
	n := float64(len(markups))
	slices.Sort(markups)
	out := []float64{mean[0] / n, math.Sqrt(max(0, second/n-first*first/(n*n))), sample.Quantile(markups, 0.5)}
	if p.Winners {
		out = append(out, sample.Median(winners), losing/float64(len(winners)))
	}
	if p.Averse {
		out = append(out, n/(mean[1]*p.Unit))
	}
	if p.Unit > 0 {
		out = append(out, mean[1]*p.Unit/n)
	}
	for part, unit := range []float64{1, p.Unit}[:p.parts()] {
		own := corrected[part*p.width():]
		for k, scale := range p.Scales {
			out = append(out, unit*own[len(p.Firms)+k]/scale)
		}
		for firm, present := range seen {
			if out = append(out, unit*own[firm]); !present {
				out[len(out)-1] = math.NaN()
			}
		}
	}
	return out
}

// markup is infinite if the efficiency is not positive, which keeps its rank.
func (b *projected) markup(efficiency float64) float64 {
	if !(efficiency*b.Cost > 0) {
		return math.Inf(1)
	}
	return b.Revenue/(efficiency*b.Cost) - 1
}
