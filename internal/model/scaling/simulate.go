package scaling

import (
	"context"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

var simulatedColumns = []any{"auction", "bidder", "item", "quantity", "unit_cost", "unit_price", "final_quantity",
	"item_feature", "minimum_bid", "fixed", "potential_bidders", "true_efficiency"}

func readSimulation(file *settings.File) (*spec, error) {
	s, err := readSpec(file)
	switch {
	case err != nil:
		return nil, err
	case s.Projects != nil && !s.Projects.Valid():
		return nil, usage.Errorf("%s: [projects] needs items from 2 to 2000, a catalogue of twice that up to 100000, "+
			"a value above 0, and three numbers each in mean and log_sd; any degrees_of_freedom from 3 to 100, and "+
			"any gross_share up to 0.1", file.Name)
	case s.Renegotiation != 1 || s.Wealth != nil || len(s.Types) > 0 || s.ExtraWork != 0:
		return nil, usage.Errorf("%s: simulate plays the model that fit estimates; remove renegotiation, wealth, "+
			"extra_work and [[type]]", file.Name)
	case s.Firms < 1 || s.Firms > 100_000:
		return nil, usage.Errorf("%s: firms is %d; it must be from 1 to 100000", file.Name, s.Firms)
	}
	return s, nil
}

func simulate(ctx context.Context, file *settings.File, auctions int, seed uint64, row model.Row) error {
	s, err := readSimulation(file)
	if err != nil {
		return err
	}
	capped := slices.ContainsFunc(s.Items, func(i maths.SpecItem) bool { return i.MaximumBid > 0 })
	if capped {
		row(append(slices.Clone(simulatedColumns), "maximum_bid")...)
	} else {
		row(simulatedColumns...)
	}
	for n := 0; n < auctions && ctx.Err() == nil; n++ {
		letting, err := s.DrawLetting(seed, n)
		if err != nil {
			return usage.Errorf("%s: auction %d cannot be played: %w", file.Name, n+1, err)
		}
		writeLetting(row, fmt.Sprint(n+1), letting, s.Bidders, capped)
	}
	return ctx.Err()
}

// truth lists what a fit of simulate's data should find.
func truth(file *settings.File, _ model.Study) ([]model.Known, error) {
	s, err := readSimulation(file)
	if err != nil {
		return nil, err
	}
	mean, deviation, aversion, err := s.BidderMoments()
	if err != nil {
		return nil, usage.Errorf("%s: %w", file.Name, err)
	}
	known := []model.Known{
		{Name: maths.EfficiencyMean, Value: mean},
		{Name: maths.EfficiencySD, Value: deviation},
		{Name: maths.RiskAversion, Value: aversion},
	}
	if p := s.Projects; p != nil {
		features := []string{"log_value", "item_feature"}
		values := slices.Concat(p.Mean[1:], p.LogSD[1:])
		for k, name := range (&maths.QuantityModel{Features: features}).Names() {
			known = append(known, model.Known{Name: name, Value: values[k]})
		}
	}
	return known, nil
}

func writeLetting(row model.Row, id string, l *maths.Letting, potential int, capped bool) {
	for _, b := range l.Bids {
		for i, item := range l.Items {
			cells := []any{
				id, fmt.Sprint("firm ", b.Firm+1), item.Name, item.EstimatedQuantity, item.UnitCost, b.Prices[i],
				l.Finals[i], l.Features[i], item.MinimumBid, int(numeric.Indicator(item.FixedPrice != nil)),
				potential, b.Efficiency,
			}
			if capped {
				cells = append(cells, item.MaximumBid)
			}
			row(cells...)
		}
	}
}
