package bench

import (
	"math"
	"slices"
	"sort"

	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// fibichGavish is the boundary-value method of Fibich and Gavish (2011), "Numerical
// simulations of asymmetric first-price auctions", as section S5.1 of Aryal, Charankevich,
// Jeong and Kim applies it to procurements with costs on [0, 1]. The hazards are those of
// docs/equilibrium.md, since (S15) is wrong where risk aversions differ.
//
// It works on the mirrored sale, with values 1 − cost, against the value of a benchmark type.
// Each iteration makes every equation linear in its own unknown, and solves for the other
// values downwards and then for the bid upwards. The scheme is of fourth order, as theirs is:
// collocation at two Gauss points, on cells that shrink towards both ends.
type fibichGavish struct {
	iterationSettings
	// tolerance bounds the last iteration's change.
	tolerance float64

	types []equilibrium.Type
	knots []float64
	// curves holds each type's value and then the bid, at the Gauss points; atKnots, at the knots.
	curves, atKnots [][]float64
	// mills is each type's distribution over its density, at the Gauss points.
	mills [][]float64
	// The equation being solved is y′ = rate·y + source.
	rate, source []float64
	iterations   int
}

type iterationSettings struct {
	cells, benchmark int
	// step is the share of each change that is made. Many games diverge with all of it.
	step float64
}

const (
	gaussOffset   = 0.28867513459481287 // √3/6
	maxIterations = 200
)

func newFibichGavish(types int, settings iterationSettings) *fibichGavish {
	cells := settings.cells
	f := &fibichGavish{iterationSettings: settings, tolerance: 1e-8, rate: make([]float64, 2*cells), source: make([]float64, 2*cells)}
	for i := range cells + 1 {
		f.knots = append(f.knots, (1-math.Cos(math.Pi*float64(i)/float64(cells)))/2)
	}
	for range types + 1 {
		f.curves, f.mills = append(f.curves, make([]float64, 2*cells)), append(f.mills, make([]float64, 2*cells))
		f.atKnots = append(f.atKnots, slices.Clone(f.knots))
	}
	return f
}

// solve starts from the curves of another solve, or if they are nil from straight lines.
func (f *fibichGavish) solve(game equilibrium.Game, start [][]float64) bool {
	f.types = game.Types
	if start == nil {
		f.startStraight()
	}
	for k := range start {
		copy(f.curves[k], start[k])
	}
	for k := range f.types {
		f.updateMills(k)
	}
	for f.iterations = 1; f.iterations <= maxIterations; f.iterations++ {
		change := 0.0
		for k := range f.types {
			if k != f.benchmark {
				f.linearizeValue(k)
				change = max(change, f.integrate(k, true))
				f.updateMills(k)
			}
		}
		f.linearizeBid()
		if change = max(change, f.integrate(len(f.types), false)); !(change > f.tolerance) {
			return !math.IsNaN(change)
		}
	}
	return false
}

// startStraight gives the curves their known slopes at the lowest value.
func (f *fibichGavish) startStraight() {
	rivals := -1.0
	for _, t := range f.types {
		rivals += float64(t.Bidders)
	}
	power := 1 - f.types[f.benchmark].RiskAversion
	for i := range f.rate {
		low, high := f.knots[i/2], f.knots[i/2+1]
		value := low + (high-low)*(0.5+gaussOffset*float64(2*(i%2)-1))
		for k, t := range f.types {
			f.curves[k][i] = value + value*(1-value)*(1-t.RiskAversion-power)/(rivals+power)
		}
		f.curves[len(f.types)][i] = value * rivals / (rivals + power)
	}
}

func (f *fibichGavish) updateMills(k int) {
	for i, value := range f.curves[k] {
		share, density, _ := f.types[k].Cost.At(1 - min(max(value, 1e-14), 1-1e-14))
		f.mills[k][i] = share / density
	}
}

// point holds what the equations share at one Gauss point.
type point struct {
	// inverse is one over each type's margin, and weight that times 1 − η.
	inverse, weight [4]float64
	// total is the sum of all bidders' hazards, and rivals the number who bid here, less one.
	total, rivals float64
}

func (f *fibichGavish) at(i int, p *point) {
	bid := f.curves[len(f.types)][i]
	for k := range f.types {
		p.inverse[k] = 1 / (f.curves[k][i] - bid)
		p.weight[k] = (1 - f.types[k].RiskAversion) * p.inverse[k]
	}
	// A type whose weight is above the total does not bid here.
	p.total = math.Inf(1)
	for range f.types {
		sum, rivals, heaviest := 0.0, -1.0, 0.0
		for k := range f.types {
			if n := float64(f.types[k].Bidders); p.weight[k] < p.total {
				sum, rivals, heaviest = sum+n*p.weight[k], rivals+n, max(heaviest, p.weight[k])
			}
		}
		if p.total, p.rivals = sum/rivals, rivals; heaviest <= p.total {
			return
		}
	}
}

func (f *fibichGavish) linearizeValue(k int) {
	var p point
	n := f.benchmark
	for i, value := range f.curves[k] {
		if f.at(i, &p); p.weight[k] >= p.total {
			f.rate[i], f.source[i] = 0, 0
			continue
		}
		// The slope is the ratio of the two Mills ratios, which stays, times that of the hazards.
		inverseHazard, share := 1/(p.total-p.weight[n]), float64(f.types[k].Bidders)/p.rivals
		mills, hazards := f.mills[k][i]/f.mills[n][i], (p.total-p.weight[k])*inverseHazard
		f.rate[i] = mills * p.weight[k] * p.inverse[k] * inverseHazard * (1 - share + share*hazards)
		f.source[i] = mills*hazards - f.rate[i]*value
	}
}

func (f *fibichGavish) linearizeBid() {
	var p point
	n := f.benchmark
	for i, bid := range f.curves[len(f.types)] {
		f.at(i, &p)
		rise := 0.0
		for k := range f.types {
			if p.weight[k] < p.total {
				rise += float64(f.types[k].Bidders) * p.weight[k] * p.inverse[k]
			}
		}
		inverseHazard := 1 / (p.total - p.weight[n])
		slope := inverseHazard / f.mills[n][i]
		f.rate[i] = -slope * inverseHazard * (rise/p.rivals - p.weight[n]*p.inverse[n])
		f.source[i] = slope - f.rate[i]*bid
	}
}

// integrate solves the linear equation for curve k, from 1 at the highest value or
// from 0 at the lowest, and returns the largest change.
func (f *fibichGavish) integrate(k int, downwards bool) (change float64) {
	const near, far = 0.25 - gaussOffset, 0.25 + gaussOffset
	knot, way, i, y := 0, 1, 0, 0.0
	if downwards {
		knot, way, i, y = f.cells, -1, 2*f.cells-1, 1
	}
	curve := f.curves[k]
	for range f.cells {
		j, width := i+way, f.knots[knot+way]-f.knots[knot]
		a, b := width*f.rate[i], width*f.rate[j]
		u, v := a*y+width*f.source[i], b*y+width*f.source[j]
		inverse := 1 / ((1-a/4)*(1-b/4) - a*b*near*far)
		first, second := (u*(1-b/4)+a*near*v)*inverse, (v*(1-a/4)+b*far*u)*inverse
		atFirst, atSecond := y+first/4+near*second, y+far*first+second/4
		change = max(change, math.Abs(atFirst-curve[i]), math.Abs(atSecond-curve[j]))
		curve[i], curve[j], y = curve[i]+f.step*(atFirst-curve[i]), curve[j]+f.step*(atSecond-curve[j]), y+(first+second)/2
		knot, i = knot+way, j+way
		f.atKnots[k][knot] = y
	}
	return change
}

// bids interpolates between knots, with quintics so as to add no error.
func (f *fibichGavish) bids() []float64 {
	at := func(k int, place float64) (y float64) {
		first := min(max(int(place)-2, 0), f.cells-5)
		for i := first; i < first+6; i++ {
			term := f.atKnots[k][i]
			for j := first; j < first+6; j++ {
				if j != i {
					term *= (place - float64(j)) / float64(i-j)
				}
			}
			y += term
		}
		return y
	}
	return checkedBids(len(f.types), 1-f.atKnots[len(f.types)][f.cells], func(k int, cost float64) float64 {
		const steps = 1 << 30
		place := func(step int) float64 { return float64(f.cells) * float64(step) / steps }
		return 1 - at(len(f.types), place(sort.Search(steps, func(step int) bool { return at(k, place(step)) >= 1-cost })))
	})
}
