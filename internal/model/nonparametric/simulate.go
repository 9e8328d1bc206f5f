package nonparametric

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// simulate plays the spec's lineups in turn, in the spec's own units.
func simulate(ctx context.Context, file *settings.File, auctions int, seed uint64, row model.Row) error {
	spec, err := auctionspec.Read(file)
	if err != nil {
		return err
	}
	solutions, err := solveLineups(spec, file.Name)
	if err != nil {
		return err
	}
	header, reserve := []any{"auction", "bidder", "type", "bid", "true_" + maths.Method{HighestWins: spec.HighestWins}.Noun()}, []any(nil)
	if spec.Reserve != nil {
		header, reserve = append(header, "reserve"), []any{*spec.Reserve}
	}
	row(header...)
	for auction := 0; auction < auctions && ctx.Err() == nil; auction++ {
		stream, lineup := random.New(seed, "nonparametric simulation", auction, 0), auction%len(spec.Lineups)
		size := math.Exp(spec.SigmaU * stream.NormFloat64())
		for kind, count := range spec.Lineups[lineup] {
			name := spec.Types[kind].Name
			for firm := range count {
				if cost, amount, bids := spec.Play(solutions[lineup], kind, stream); bids {
					row(slices.Concat([]any{auction + 1, fmt.Sprintf("%s-%02d", name, firm+1), name, size * amount, size * cost}, reserve)...)
				}
			}
		}
	}
	return ctx.Err()
}

func solveLineups(spec *auctionspec.Auction, path string) ([]*equilibrium.Solution, error) {
	for kind, cost := range spec.Costs {
		if low, _ := cost.Support(); low < 0 {
			return nil, usage.Errorf("%s: type %q can draw a negative amount; set low = 0", path, spec.Types[kind].Name)
		}
	}
	switch {
	case !(spec.SigmaU >= 0 && spec.SigmaU <= 5):
		return nil, usage.Errorf("%s: sigma_u is %g; it must be from 0 to 5", path, spec.SigmaU)
	case spec.Reserve != nil && (spec.SigmaU > 0 || *spec.Reserve <= 0):
		return nil, usage.Errorf("%s: a reserve must be above 0, and cannot go with sigma_u in this model", path)
	}
	solutions := make([]*equilibrium.Solution, len(spec.Lineups))
	for i, lineup := range spec.Lineups {
		var err error
		if solutions[i], _, err = auctionspec.Solve(spec.Game(lineup)); err == nil {
			err = solutions[i].Certify()
		}
		if err != nil {
			return nil, fmt.Errorf("%s: bidders %v: %w", path, lineup, err)
		}
	}
	return solutions, nil
}
