package maths

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

// SpecProjects draws each project's items from a catalogue. An item has a standard
// normal feature x, and u is the logarithm of its value over Value. Its final over
// estimated quantity has the mean Mean·(1, u, x) and the deviation exp(LogSD·(1, u, x)).
type SpecProjects struct {
	Items     int       `toml:"items"`
	Value     float64   `toml:"value"`
	Mean      []float64 `toml:"mean"`
	LogSD     []float64 `toml:"log_sd"`
	Catalogue int       `toml:"catalogue"`
	// Freedom, unless 0, gives the errors Student's tails and the same mean and deviation. A share Gross
	// of the final quantities is 5 to 30 times the estimate, which nobody foresees.
	Freedom int     `toml:"degrees_of_freedom"`
	Gross   float64 `toml:"gross_share"`
}

// Valid reports whether projects can be drawn.
func (p *SpecProjects) Valid() bool {
	coefficients := slices.Concat(p.Mean, p.LogSD)
	return p.Items >= 2 && p.Items <= 2000 && p.Catalogue >= 2*p.Items && p.Catalogue <= 100_000 && Positive(p.Value) &&
		len(p.Mean) == 3 && len(p.LogSD) == 3 && NotNegative(math.Abs(total(coefficients))) &&
		(p.Freedom == 0 || p.Freedom >= 3 && p.Freedom <= 100) && p.Gross >= 0 && p.Gross <= 0.1
}

// draw returns between half and one and a half times Items, and their features.
func (p *SpecProjects) draw(seed uint64, r *rand.Rand) (items []SpecItem, features []float64) {
	size, n := 0.4*r.NormFloat64(), max(2, p.Items/2+r.IntN(p.Items+1))
	for _, kind := range r.Perm(p.Catalogue)[:n] {
		catalogue := random.New(seed, "scaling catalogue", kind, 0)
		cost, usual, x := p.Value*math.Exp(-4+catalogue.NormFloat64()), catalogue.NormFloat64(), catalogue.NormFloat64()
		u := size + usual + 0.5*r.NormFloat64()
		items = append(items, p.Item(fmt.Sprint(100_000+kind*(899_999/p.Catalogue)), p.Value*math.Exp(u)/cost, cost, x))
		features = append(features, x)
	}
	return items, features
}

// Item returns an item with the beliefs that its value and its feature x give it.
func (p *SpecProjects) Item(name string, quantity, cost, x float64) SpecItem {
	u := math.Log(quantity * cost / p.Value)
	deviation := quantity * math.Exp(p.LogSD[0]+p.LogSD[1]*u+p.LogSD[2]*x)
	return SpecItem{
		Name: name, EstimatedQuantity: quantity, UnitCost: cost, Variance: deviation * deviation,
		ExpectedQuantity: new(quantity * max(0, p.Mean[0]+p.Mean[1]*u+p.Mean[2]*x)),
	}
}

// drawEntrants returns who may bid, and how many do: at least one.
func (s *Game) drawEntrants(c *contract, r *rand.Rand) (entrants population, bidders int, err error) {
	if s.EntryCost == nil {
		return s.population, s.Bidders, nil
	}
	threshold, err := s.entryGame(c).threshold(c)
	if err != nil {
		return entrants, 0, err
	}
	chance := 1 - dist.Survival(s.population.efficiency, threshold)
	chances := numeric.Binomial(nil, s.Bidders, chance)
	rest := r.Float64() * (1 - chances[0])
	for bidders = 1; bidders < s.Bidders; bidders++ {
		rest -= chances[bidders]
		if rest < 0 {
			break
		}
	}
	return s.population.below(threshold), bidders, nil
}

// Letting is a simulated auction. Features and Finals stand beside Items.
type Letting struct {
	Items            []SpecItem
	Features, Finals []float64
	Bids             []DrawnBid
}

// DrawnBid is a simulated bid. Its unit prices stand beside the items.
type DrawnBid struct {
	Firm       int
	Efficiency float64
	Prices     []float64
}

// DrawLetting returns auction n of a simulation.
func (s *Game) DrawLetting(seed uint64, n int) (*Letting, error) {
	r, items, features := random.New(seed, "scaling simulate", n, 0), s.Items, make([]float64, len(s.Items))
	if s.Projects != nil {
		items, features = s.Projects.draw(seed, r)
	}
	return s.Let(items, features, r)
}

// Let draws the bids on some items. A bidder takes its equilibrium score, and spreads it
// as is best once each item's cost has had a shock.
func (s *Game) Let(items []SpecItem, features []float64, r *rand.Rand) (*Letting, error) {
	c, err := s.contract(items)
	if err != nil {
		return nil, err
	}
	entrants, bidders, err := s.drawEntrants(c, r)
	if err != nil {
		return nil, err
	}
	strategy, err := solveFixed(c, newMesh(entrants, 2*studyCells), bidders, s.Ceiling*c.value)
	if err != nil {
		return nil, err
	}
	finals := mapped(items, func(i SpecItem) float64 { return s.drawFinal(i, r) })
	l := &Letting{Items: items, Features: features, Finals: finals}
	for _, firm := range drawFirms(max(s.Firms, s.Bidders), bidders, r) {
		b, shocked := entrants.of(dist.Quantile(entrants.efficiency, r.Float64())), slices.Clone(items)
		for i := range shocked {
			shocked[i].UnitCost *= 1 + s.CostNoise*r.NormFloat64()/b.efficiency
		}
		own, err := s.contract(shocked)
		if err != nil {
			return nil, err
		}
		own.appraise(strategy.scoreAt(b.efficiency), b)
		for i, item := range items {
			own.bids[i] /= item.EstimatedQuantity
		}
		l.Bids = append(l.Bids, DrawnBid{firm, b.efficiency, own.bids})
	}
	return l, nil
}

// drawFirms favours the first firms, since a few firms make most real bids.
func drawFirms(firms, bidders int, r *rand.Rand) (chosen []int) {
	for len(chosen) < bidders {
		u := r.Float64()
		if firm := int(u * u * float64(firms)); !slices.Contains(chosen, firm) {
			chosen = append(chosen, firm)
		}
	}
	return chosen
}

// BidderMoments returns the mean and the deviation of bidders' α, and 1 over their mean 1/γ.
// Entry differs between projects, so it averages over many.
func (s *Game) BidderMoments() (mean, deviation, aversion float64, _ error) {
	const projects = 1000
	var bids, first, second, tolerance float64
	for n := range projects {
		r, items := random.New(0, "scaling truth", n, 0), s.Items
		if s.Projects != nil {
			items, _ = s.Projects.draw(uint64(n), r)
		}
		c, err := s.contract(items)
		if err != nil {
			return 0, 0, 0, err
		}
		entrants, bidders, err := s.drawEntrants(c, r)
		if err != nil {
			return 0, 0, 0, err
		}
		m := newMesh(entrants, 4*studyCells)
		centre, spread := dist.Moments(entrants.efficiency)
		weight := float64(bidders)
		bids, first, second = bids+weight, first+weight*centre, second+weight*(centre*centre+spread*spread)
		for i, b := range m.bidders[1:] {
			tolerance += weight * (m.survival[i] - m.survival[i+1]) * 2 / (b.aversion + m.bidders[i].aversion)
		}
	}
	return first / bids, math.Sqrt(second/bids - first*first/(bids*bids)), bids / tolerance, nil
}

func (s *Game) drawFinal(i SpecItem, r *rand.Rand) float64 {
	z, deviation := r.NormFloat64(), math.Sqrt(i.Variance)
	final := max(0, *i.ExpectedQuantity+deviation*z)
	if p := s.Projects; p != nil && p.Freedom > 0 && *i.ExpectedQuantity > 0 {
		squares := 0.0
		for range p.Freedom {
			squares += numeric.Power(r.NormFloat64(), 2)
		}
		cut, spread := cutStudent(float64(p.Freedom), *i.ExpectedQuantity/deviation)
		final = max(0, z*math.Sqrt(float64(p.Freedom)/squares)-cut) * deviation / spread
	}
	if p := s.Projects; p != nil && p.Gross > 0 && r.Float64() < p.Gross {
		return i.EstimatedQuantity * (5 + 25*r.Float64())
	}
	return final
}

// cutStudent returns the cut at which max(0, t − cut) has a mean of ratio times its deviation, and that
// deviation. A quantity cannot fall below zero, which would otherwise take a part of a heavy tail's
// variance, and leave bidders believing in more risk than there is.
func cutStudent(freedom, ratio float64) (cut, deviation float64) {
	t, fewer := distuv.StudentsT{Sigma: 1, Nu: freedom}, distuv.StudentsT{Sigma: 1, Nu: freedom - 2}
	variance := freedom / (freedom - 2)
	cut = -ratio * math.Sqrt(variance)
	for range 6 {
		// The first three moments of t below the cut.
		mass, first := t.CDF(cut), -(freedom+cut*cut)/(freedom-1)*t.Prob(cut)
		second := cut*first + variance*fewer.CDF(cut/math.Sqrt(variance))
		mean := cut*mass - first
		deviation = math.Sqrt(variance - second + cut*cut*mass - mean*mean)
		cut = mean - ratio*deviation
	}
	return cut, deviation
}
