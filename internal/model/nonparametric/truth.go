package nonparametric

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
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
	method, types := maths.Method{HighestWins: m.HighestWins, Preferences: map[string]float64{}}, []string(nil)
	for _, t := range spec.Types {
		types, method.Preferences[t.Name] = append(types, t.Name), t.Preference
	}
	if m.Symmetric {
		types = []string{maths.AllTypes}
	}
	tally, stream := maths.NewKnown(types, method), random.New(0, "nonparametric truth", 0, 0)
	for i, lineup := range spec.Lineups {
		plays := playQuantiles(spec, lineup, solutions[i])
		for range truthAuctions / len(spec.Lineups) {
			size := math.Exp(spec.SigmaU * stream.NormFloat64())
			if spec.Reserve != nil {
				size /= *spec.Reserve
			}
			for kind, count := range lineup {
				for range count {
					if p := plays[kind][stream.IntN(truthQuantiles)]; p.bids {
						tally.AddBid(kind%len(types), size*p.price, size*p.cost)
					}
				}
			}
			tally.CloseAuction()
		}
	}
	for name, value := range tally.Rows {
		known = append(known, model.Known{Name: name, Value: value})
	}
	return known, nil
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
