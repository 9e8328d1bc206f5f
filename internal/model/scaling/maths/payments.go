package maths

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Payment is what the buyer pays for one auction, over its estimate.
type Payment struct {
	// Actual is the winner's, at the final quantities or else the expected ones.
	Actual float64
	// Modelled is expected in the equilibrium under today's rules, or NaN if there is none.
	Modelled float64
	// Effect is the logarithm of the auction's own level of costs over that which its features predict.
	// It is 0 unless costs are anchored.
	Effect float64
}

// checkPayments solves each auction among as many bidders as it had. Bidders whose γ is not known have
// the assumed one. If that is 0 they are paid alike in every format, and a lump sum spares them a total skew.
func checkPayments(ctx context.Context, t *Tabs, e *Estimate, o *Options) ([]Payment, error) {
	fit := *e.Types
	fit.Draws, fit.Auctions = []TypeDraw{PointDraw}, slices.Clone(fit.Auctions)
	rules := Rules{Share: numeric.Indicator(fit.Averse || o.Aversion > 0)}
	for n := 0; n < len(fit.Auctions) && !fit.Averse; n++ {
		fit.Auctions[n].Attitude = Attitude{Aversion: o.Aversion}
	}
	w := World{
		Projects: t.Projects, Starts: t.Starts(), Fit: &fit, Markets: e.Markets, Ceiling: o.Ceiling,
		Rules: []Rules{rules}, Entries: []string{FixedEntry},
	}
	payments := make([]Payment, len(t.Projects))
	for n := range payments {
		cells := []grid.Cell{{Outcomes: make([]float64, outcomeCount)}}
		if err := w.fill(ctx, n, 0, cells); err != nil {
			return nil, err
		}
		p, own := &t.Projects[n], &payments[n]
		*own = Payment{Modelled: math.NaN(), Effect: fit.Auctions[n].Effect}
		for i, amount := range p.Bids[0].Amounts {
			own.Actual += paid(&p.Items[i], fit.Beliefs.Point[w.Starts[n]+i]) * amount
		}
		own.Actual /= p.Value()
		if Obstacle(cells[0].Outcomes[ObstacleOutcome]) == NoObstacle && !p.isFar(0) {
			own.Modelled = cells[0].Outcomes[PaymentOutcome] / p.Value()
		}
	}
	return payments, nil
}
