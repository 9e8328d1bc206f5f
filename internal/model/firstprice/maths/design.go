package maths

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Design is the data and the model's settings, as workers need them.
type Design struct {
	Types       []string
	Preferences []float64
	// Capped is the variant with a reserve: bids are shares of it, and u ≤ 1.
	Capped              bool
	Risk, Heterogeneity string
	Terms               int
	PriorScale          float64
	Outliers            float64
	// Resolution multiplies the fineness of every numerical approximation.
	Resolution int
	// Scaling and Shaping are the covariates, by their use.
	Scaling, Shaping []regressor
	Auctions         []Auction
	// Level is the mean logarithm of the bids, which centres the prior of log u.
	Level float64
	// StartingPoint is where the search for the mode begins.
	StartingPoint []float64

	// The rest is what real bids need beyond the published model. Stored designs lack it, and so have none.

	// Peaked and Pooled are as in a sealed.CostFamily.
	Peaked bool `cbor:",omitempty"`
	Pooled bool `cbor:",omitempty"`
	// Heavy makes log u a Student t, and Strays lets single bids follow no equilibrium.
	Heavy  bool `cbor:",omitempty"`
	Strays bool `cbor:",omitempty"`
	// SizeClasses, unless 0, lets the level and the spreads move with the project's size. The width of costs
	// takes at most that many values, since each needs its own equilibria.
	SizeClasses int `cbor:",omitempty"`
	// BiddersShift lets the number of bidders shift log u.
	BiddersShift bool `cbor:",omitempty"`
	// Gap, in a peaked design, is the typical distance between two log bids of one auction.
	Gap float64 `cbor:",omitempty"`
	// RiskPriors, unless nil, has one for each type.
	RiskPriors []RiskPrior `cbor:",omitempty"`

	// What follows measures auctions, the fit's or others. Workers do not need it.
	typical float64
	size    sizing
}

// RiskPrior is what is known of a type's risk aversion. The zero value is the uniform prior.
type RiskPrior struct {
	// Fixed holds it at Mean. Otherwise a positive SD makes it normal, cut to the uniform's range.
	Fixed    bool
	Mean, SD float64
}

// Auction is one of a design's. Its bids are shares of its scale.
type Auction struct {
	// Scale is the money that a bid of 1 stands for.
	Scale float64
	Bids  []float64
	Types []int
	// Lineup counts the bidders of each type.
	Lineup           []int
	Scaling, Shaping []float64
	// Wide is the log density of the bids if the auction is an outlier.
	Wide float64
	// Size is the project's log size less its mean, and Class the mean of that in the project's class.
	Size  float64 `cbor:",omitempty"`
	Class float64 `cbor:",omitempty"`
}

// shape is what sets an auction's cost distributions apart from another's.
type shape struct {
	covariates []float64
	class      float64
}

func (a *Auction) shape() shape { return shape{a.Shaping, a.Class} }

func (s shape) compare(other shape) int {
	return cmp.Or(slices.Compare(s.covariates, other.covariates), cmp.Compare(s.class, other.class))
}

// NewDesign completes a design that holds only the settings with the data.
func NewDesign(d *Design, data *bids.Dataset) (*Design, error) {
	d.Types, d.Capped, d.typical = data.Types, data.Scale == bids.ReserveScale, 1
	if d.Preferences == nil {
		d.Preferences = make([]float64, len(d.Types))
	}
	if data.Scale == bids.NoScale {
		d.typical = typicalBid(data)
	}
	if err := d.chooseRegressors(data); err != nil {
		return nil, err
	}
	d.measure(data)
	d.setWideDensities()
	if d.Peaked {
		d.Gap = d.typicalGap()
	}
	return d, nil
}

// For returns the design with other auctions, to which the fit's draws apply. Their types and the levels of
// their covariates must be numbered as in the fit's data. It serves rules and replicas, not a likelihood.
func (d *Design) For(data *bids.Dataset) *Design {
	other := *d
	other.measure(data)
	return &other
}

func (d *Design) measure(data *bids.Dataset) {
	d.Auctions = make([]Auction, len(data.Auctions))
	for i := range data.Auctions {
		source, a := &data.Auctions[i], &d.Auctions[i]
		a.Scale, a.Lineup = d.typical*data.ScaleOf(source), make([]int, len(d.Types))
		for _, bid := range source.Bids {
			amount := bid.Amount
			if d.Capped && amount == source.Reserve {
				// No bid reaches the reserve in the model, so this one was rounded up to it.
				amount -= min(roundingUnit(source.Bids), 0.01*amount) / 2
			}
			a.Bids, a.Types = append(a.Bids, amount/a.Scale), append(a.Types, bid.Type)
			a.Lineup[bid.Type]++
		}
		for _, r := range d.Scaling {
			a.Scaling = append(a.Scaling, r.standard(data, source))
		}
		for _, r := range d.Shaping {
			a.Shaping = append(a.Shaping, r.standard(data, source))
		}
		if d.SizeClasses > 0 {
			a.Size = d.size.standard(data, source)
			a.Class = d.size.classes[nearest(d.size.classes, a.Size)]
		}
	}
}

func typicalBid(data *bids.Dataset) float64 {
	var logs []float64
	for _, a := range data.Auctions {
		logs = append(logs, math.Log(a.Bids[0].Amount))
	}
	return math.Exp(sample.Mean(logs))
}

// roundingUnit returns the largest power of ten of which all bids are multiples.
func roundingUnit(all []bids.Bid) float64 {
	for unit := 1e6; unit >= 1; unit /= 10 {
		if !slices.ContainsFunc(all, func(b bids.Bid) bool { return math.Mod(b.Amount, unit) != 0 }) {
			return unit
		}
	}
	return 0.01
}

// Group is the auctions that share an equilibrium.
type Group struct {
	Lineup   []int
	shape    shape
	Auctions []int
}

// Groups sorts the auctions by lineup and by what shapes their costs.
func (d *Design) Groups() (groups []Group) {
	order := make([]int, len(d.Auctions))
	for i := range order {
		order[i] = i
	}
	compare := func(i, j int) int {
		a, b := &d.Auctions[i], &d.Auctions[j]
		return cmp.Or(slices.Compare(a.Lineup, b.Lineup), a.shape().compare(b.shape()))
	}
	slices.SortStableFunc(order, compare)
	for n, i := range order {
		if n == 0 || compare(order[n-1], i) != 0 {
			groups = append(groups, Group{Lineup: d.Auctions[i].Lineup, shape: d.Auctions[i].shape()})
		}
		last := &groups[len(groups)-1]
		last.Auctions = append(last.Auctions, i)
	}
	return groups
}

// BidCount counts the bids of all auctions.
func (d *Design) BidCount() (n int) {
	for i := range d.Auctions {
		n += len(d.Auctions[i].Bids)
	}
	return n
}

// Winner returns which of an auction's bids, or of bids in their place, ranks first.
func (d *Design) Winner(a *Auction, bids []float64) (best int) {
	for i, bid := range bids {
		if bid/(1+d.Preferences[a.Types[i]]) < bids[best]/(1+d.Preferences[a.Types[best]]) {
			best = i
		}
	}
	return best
}

// MaxTypes bounds the number of types.
const MaxTypes = 12
