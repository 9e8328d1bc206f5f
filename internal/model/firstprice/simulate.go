package firstprice

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// firmsPerBidder makes the pool of firms of a type larger than any lineup.
const firmsPerBidder = 5

// simulate plays the spec's lineups in turn, in projects of random size.
func simulate(ctx context.Context, file *settings.File, auctions int, seed uint64, row model.Row) error {
	spec, err := auctionspec.Read(file)
	if err != nil {
		return err
	}
	ceiling, scaleColumn, err := simulatedScale(spec, file.Name)
	if err != nil {
		return err
	}
	solutions, most := make([]*equilibrium.Solution, len(spec.Lineups)), 0
	for i, lineup := range spec.Lineups {
		if solutions[i], _, err = auctionspec.Solve(spec.Game(lineup)); err != nil {
			return fmt.Errorf("%s: bidders %v: %w", file.Name, lineup, err)
		}
		if regret := solutions[i].Regret(); !(regret < auctionspec.MaxRegret) {
			return fmt.Errorf("%s: bidders %v: the solution is no equilibrium: its regret is %.2g", file.Name, lineup, regret)
		}
		most = max(most, slices.Max(lineup))
	}
	unobserved := maths.PublishedLaw(spec.SigmaU)
	cents := func(amount float64) float64 { return math.Round(100*amount) / 100 }
	row("auction", "bidder", "type", "bid", scaleColumn, "true_cost")
	for auction := 0; auction < auctions && ctx.Err() == nil; auction++ {
		rng := random.New(seed, "first-price simulation", auction, 0)
		scale := 500 * math.Ceil(200*math.Exp(0.6*rng.NormFloat64()))
		size, lineup := scale/ceiling*unobserved.Draw(rng), auction%len(spec.Lineups)
		for k, count := range spec.Lineups[lineup] {
			name := spec.Types[k].Name
			for _, firm := range rng.Perm(firmsPerBidder * most)[:count] {
				if cost, bid, bids := spec.Play(solutions[lineup], k, rng); bids {
					row(auction+1, fmt.Sprintf("%s-%02d", name, firm+1), name, cents(size*bid), scale, cents(size*cost))
				}
			}
		}
	}
	return ctx.Err()
}

// simulatedScale returns the amount in the spec that the written scale stands
// for, and that column's name: a reserve, unless a bid may exceed it.
func simulatedScale(spec *auctionspec.Auction, path string) (ceiling float64, column string, _ error) {
	switch {
	case spec.HighestWins:
		return 0, "", usage.Errorf(`%s: the first-price model is fitted to procurements; to simulate sales, set model = "nonparametric"`, path)
	case !(spec.SigmaU >= 0 && spec.SigmaU <= maths.MaxSigma):
		return 0, "", usage.Errorf("%s: sigma_u is %g; it must be from 0 to %.3f", path, spec.SigmaU, maths.MaxSigma)
	}
	column = "reserve"
	for k, cost := range spec.Costs {
		low, high := cost.Support()
		if low < 0 {
			return 0, "", usage.Errorf("%s: costs of type %q can be negative; set low = 0", path, spec.Types[k].Name)
		}
		if ceiling = max(ceiling, high); spec.Types[k].Preference != 0 {
			column = "estimate"
		}
	}
	if spec.Reserve == nil {
		return ceiling, column, nil
	}
	if *spec.Reserve <= 0 {
		return 0, "", usage.Errorf("%s: the reserve is %g; nobody would bid", path, *spec.Reserve)
	}
	return *spec.Reserve, "reserve", nil
}
