// Package maths is the mathematics of the nonparametric model, and its tasks.
//
// A type's bid b is a best reply at the cost b − 1/H(b), where H is the hazard of
// the lowest rival bid (Guerre, Perrigne and Vuong 2000; Flambard and Perrigne 2006).
// A layout is the data with all that resamples keep. An estimate is every bid's cost
// under one resample, and statistics, curves and the outcomes of rules follow from it.
package maths

import "github.com/lowbid-project/lowbid/internal/data/bids"

// The choices of a Method.
const (
	Observed  = "observed"
	Potential = "potential"
	PaperRule = "paper"
	robust    = "robust"
	Log       = "log"
	Root      = "root"
	correct   = "correct"
	Trim      = "trim"
	Always    = "always"
)

// AllTypes names the one type of a symmetric fit.
const AllTypes = "all"

// Method says how costs are estimated. docs/nonparametric.md explains the settings of the same names.
// Stored jobs hold it, so a new field is omitted where it is zero, and zero keeps their meaning.
type Method struct {
	HighestWins, Symmetric bool
	Rivals                 string
	Potential              map[string]int
	MinBids                int

	Rule                                                      string
	BandwidthFactor, Bandwidth, IndexBandwidth, CostBandwidth float64
	Transform, Boundary, Weights                              string

	// Corrected leaves each bid out of its own density, and removes the bias of small pools.
	Corrected bool `cbor:",omitempty"`
	// Factor is empty, Always, or any other word for a common factor where the data show one.
	Factor string `cbor:",omitempty"`
	// MergeTypes lets types that bid alike share a distribution.
	MergeTypes  bool               `cbor:",omitempty"`
	Preferences map[string]float64 `cbor:",omitempty"`
}

// Sign turns a bid into a price, of which the lowest wins.
func (m Method) Sign() float64 {
	if m.HighestWins {
		return -1
	}
	return 1
}

// Types names the types that the results tell apart.
func (m Method) Types(data *bids.Dataset) []string {
	if m.Symmetric {
		return []string{AllTypes}
	}
	return data.Types
}

// Noun is what the first step recovers.
func (m Method) Noun() string {
	if m.HighestWins {
		return "value"
	}
	return "cost"
}

// Check returns what would stop the estimator on these data.
func (m Method) Check(data *bids.Dataset) error {
	_, err := newLayout(data, m, false)
	return err
}

// rankBy turns a type's bid into the amount at which it is ranked.
func (m Method) rankBy(name string) float64 {
	if m.HighestWins {
		return 1 + m.Preferences[name]
	}
	return 1 / (1 + m.Preferences[name])
}

// Best returns an auction's bid at a place in the order from the best amount to the worst.
func (m Method) Best(a *bids.Auction, place int) *bids.Bid {
	if m.HighestWins {
		return &a.Bids[len(a.Bids)-1-place]
	}
	return &a.Bids[place]
}

// Winner returns the place, as Best takes it, of the bid that ranks first.
func (m Method) Winner(data *bids.Dataset, a *bids.Auction) (winner int) {
	ranked := func(place int) float64 {
		b := m.Best(a, place)
		return m.Sign() * b.Amount * m.rankBy(data.Types[b.Type])
	}
	for place := 1; len(m.Preferences) > 0 && place < len(a.Bids); place++ {
		if ranked(place) < ranked(winner) {
			winner = place
		}
	}
	return winner
}
