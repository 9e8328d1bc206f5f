package nonparametric

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/auctionspec"
	"github.com/lowbid-project/lowbid/internal/dist"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/settings"
	"github.com/lowbid-project/lowbid/internal/usage"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// truth lists what a fit of simulate's data should find.
func truth(file *settings.File, fit model.Study) ([]model.Known, error) {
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
	unit := math.Exp(spec.SigmaU * spec.SigmaU / 2)
	if spec.Reserve != nil {
		unit /= *spec.Reserve
	}
	// The last of each is over all types.
	kinds := len(spec.Types)
	costs, rents := make([]average, kinds+1), make([]average, kinds+1)
	for i, lineup := range spec.Lineups {
		game := spec.Game(lineup)
		for kind, t := range game.Types {
			var bidding dist.Distribution = t.Cost
			chance := 1.0
			if low, _ := t.Cost.Support(); game.HasReserve && game.Reserve <= low {
				continue
			} else if game.HasReserve {
				below := new(dist.Below)
				bidding, chance = below, below.Set(t.Cost, game.Reserve)
			}
			mean, _ := dist.Moments(bidding)
			costs[kind].add(chance*float64(t.Bidders), mean)
			costs[kinds].add(chance*float64(t.Bidders), mean)
		}
		solutions[i].Awards(func(a equilibrium.Award) {
			rents[a.Type].add(a.Probability, a.Bid-a.Cost)
			rents[kinds].add(a.Probability, a.Bid-a.Cost)
		})
	}
	var known []model.Known
	add := func(kind int, label string) {
		known = append(known, model.Known{Name: m.noun() + "_mean" + label, Value: spec.Sign() * unit * costs[kind].mean()},
			model.Known{Name: "rent_mean" + label, Value: unit * rents[kind].mean()})
	}
	add(kinds, "")
	for kind := 0; kind < kinds && kinds > 1 && !m.Symmetric; kind++ {
		add(kind, "["+spec.Types[kind].Name+"]")
	}
	return known, nil
}
