package nonparametric

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// The truth is what so many auctions show when their costs are known. Its error
// is a fiftieth of a standard error at 400 auctions, and a tenth at 10,000.
const (
	truthAuctions  = 1_000_000
	truthQuantiles = 4096
)

// truth lists what a fit of simulate's data should find.
func truth(file *settings.File, fit model.Study) (known []model.Known, _ error) {
	spec, err := auctionspec.Read(file)
	if err != nil {
		return nil, err
	}
	m := fit.(*study).Method
	if m.HighestWins != spec.HighestWins {
		return nil, usage.Errorf("%s: highest_wins and --highest-wins must agree", file.Name)
	}
	solutions, err := solveLineups(spec, file.Name)
	if err != nil {
		return nil, err
	}
	e := &estimate{layout: &layout{method: m, sign: spec.Sign(), types: []string{allTypes}}, ranking: new(ranking), counts: []int{1}}
	if !m.Symmetric {
		e.types = nil
		for _, t := range spec.Types {
			e.types = append(e.types, t.Name)
		}
	}
	e.participation = make([]float64, len(e.types))
	t, stream := &totals{kinds: make([]tally, len(e.types))}, random.New(0, "nonparametric truth", 0, 0)
	for i, lineup := range spec.Lineups {
		plays := playQuantiles(spec, lineup, solutions[i])
		for range truthAuctions / len(spec.Lineups) {
			size := math.Exp(spec.SigmaU * stream.NormFloat64())
			if spec.Reserve != nil {
				size /= *spec.Reserve
			}
			e.bids, e.prices, e.costs = e.bids[:0], e.prices[:0], e.costs[:0]
			for kind, count := range lineup {
				for range count {
					if p := plays[kind][stream.IntN(truthQuantiles)]; p.bids {
						e.addKnownBid(kind%len(e.types), size*p.price, size*p.cost)
					}
				}
			}
			if len(e.bids) > 0 {
				e.auctions, e.ranks = append(e.auctions[:0], auction{end: len(e.bids)}), numeric.Zeros(e.ranks, len(e.bids))
				t.addAuction(e, 0)
			}
		}
	}
	for _, s := range t.scalars(e.layout) {
		known = append(known, model.Known{Name: s.name, Value: s.value})
	}
	return known, nil
}

// addKnownBid adds to the only auction, and keeps the winner's bid first.
func (e *estimate) addKnownBid(kind int, price, cost float64) {
	at := len(e.bids)
	if at > 0 && price < e.prices[0] {
		at = 0
	}
	e.bids, e.prices, e.costs = slices.Insert(e.bids, at, bid{kind: int32(kind)}), slices.Insert(e.prices, at, price), slices.Insert(e.costs, at, cost)
}

type quantilePlay struct {
	cost, price float64
	bids        bool
}

// playQuantiles returns each type's bids at evenly spaced quantiles of its cost.
func playQuantiles(spec *auctionspec.Auction, lineup []int, solution *equilibrium.Solution) [][truthQuantiles]quantilePlay {
	plays := make([][truthQuantiles]quantilePlay, len(lineup))
	for kind, count := range lineup {
		for i := 0; count > 0 && i < truthQuantiles; i++ {
			p := &plays[kind][i]
			p.cost = spec.Sign() * dist.Quantile(spec.Costs[kind], (float64(i)+0.5)/truthQuantiles)
			p.price, p.bids = solution.Bid(kind, p.cost)
		}
	}
	return plays
}
