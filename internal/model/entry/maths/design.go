package maths

import (
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

// Design is the data and the settings as the jobs need them. Amounts are shares
// of an auction's scale, which is its reserve or its estimate.
type Design struct {
	Types      [2]string
	Preference Pair
	LonePrice  float64
	// HasReserve fixes the lone price. Otherwise it moves with a project's costs.
	HasReserve bool
	Trim       float64
	Moments    int

	// The regressors that scale costs, shape them and shift entry costs.
	Scaling, Shaping, Shifting []Regressor
	// Classes holds each distinct value of the shape regressors.
	Classes  [][]float64
	Markets  []Market
	Auctions []Auction
	Clusters []int
	Sizes    int
	Most     Counts

	// Turnouts lists the numbers of bidders seen in contested auctions.
	Turnouts []SeenTurnout
	// The bid equations are centred on these means over contested auctions.
	MeanEntrants   Pair
	MeanReciprocal float64
}

// Regressor is a covariate or one level of it. It is centred, and divided by Spread.
type Regressor struct {
	Name   string
	Spread float64
}

// Market is what firms know of a project before the unobserved factor. Auctions
// that share one share their entry games.
type Market struct {
	Potential         Counts
	Class             int
	Scaling, Shifting []float64
}

// Auction is one project's bids. Each group's are in ascending order.
type Auction struct {
	Market int
	// Size is the class of its scale, from 0 to design.Sizes − 1.
	Size    int
	Scale   float64
	LogBids [2][]float64
}

// Entrants returns the lineup.
func (a *Auction) Entrants() Counts { return Counts{len(a.LogBids[0]), len(a.LogBids[1])} }

// SeenTurnout counts the auctions with one lineup.
type SeenTurnout struct {
	Entrants Counts
	Auctions int
}

// Resampling says what the bootstrap draws.
func (d *Design) Resampling() bootstrap.Design {
	return bootstrap.Design{Units: len(d.Auctions), Clusters: d.Clusters}
}

// AllProjects lists every auction.
func (d *Design) AllProjects() (all []int) {
	for j := range d.Auctions {
		all = append(all, j)
	}
	return all
}

// Thirds says in which third of seen each value lies. Equal values stay together.
func Thirds(seen, values []float64) []int {
	sorted, third := sample.Sorted(seen), make([]int, len(values))
	lower, upper := sample.Quantile(sorted, 1.0/3), sample.Quantile(sorted, 2.0/3)
	for j, value := range values {
		third[j] = int(numeric.Indicator(value > lower) + numeric.Indicator(value > upper))
	}
	return third
}
