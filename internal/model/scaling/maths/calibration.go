package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Calibration is the entry cost κ and the share λ of extra work that bidders
// count on, as they best explain entry in one market (appendix C.4).
type Calibration struct {
	Cost, ExtraShare    float64
	Auctions            int
	Observed, Predicted float64
}

// entryCurve holds what each efficiency gains as an auction's lone bidder.
type entryCurve struct {
	entryGame
	mesh            *mesh
	worth           []float64
	extra, observed float64
}

func newEntryCurve(c *contract, game entryGame, extra float64) *entryCurve {
	curve := &entryCurve{entryGame: game, mesh: newMesh(game.population, studyCells), extra: extra}
	for _, b := range curve.mesh.bidders {
		_, a := c.alone(b, game.ceiling)
		curve.worth = append(curve.worth, a.worth)
	}
	return curve
}

// chance returns the equilibrium's chance of entry, by interpolation.
func (c *entryCurve) chance(cost, extraShare float64) float64 {
	c.cost = cost
	top := len(c.worth) - 1
	between := func(values []float64, position float64) float64 {
		i := min(int(position), top-1)
		return values[i] + (position-float64(i))*(values[i+1]-values[i])
	}
	surplus := func(position float64) float64 {
		return c.surplus(c.mesh.bidders[int(position+0.5)], between(c.worth, position)+extraShare*c.extra,
			1-between(c.mesh.survival, position))
	}
	first, last := surplus(0), surplus(float64(top))
	switch {
	case !(first > 0):
		return 0
	case last >= 0:
		return 1
	}
	return 1 - between(c.mesh.survival, numeric.Root(surplus, 0, float64(top), first, last, 1e-3))
}

// Calibrate returns the calibration of each market.
func Calibrate(t *Tabs, fit *TypeFit, ceiling float64) (map[string]Calibration, error) {
	curves, starts := map[string][]*entryCurve{}, t.Starts()
	for n := range t.Projects {
		p, types := &t.Projects[n], &fit.Auctions[n]
		c, err := newContract(terms{lines: p.statusQuo(fit.Beliefs.at(-1, starts[n], len(p.Items))), share: 1},
			types.Wealth > 0)
		if err != nil {
			return nil, err
		}
		bidders, _ := types.potential()
		curve := newEntryCurve(c, entryGame{population: bidders, potential: types.Potential,
			ceiling: types.ceiling(ceiling, c)}, p.Extra)
		curve.observed = float64(len(p.Bids)) / float64(types.Potential)
		curves[p.Market] = append(curves[p.Market], curve)
	}
	markets := map[string]Calibration{}
	for name, own := range curves {
		markets[name] = calibrateMarket(own)
	}
	return markets, nil
}

// calibrateMarket searches λ in tenths, and κ on a logarithmic grid that it then refines.
func calibrateMarket(curves []*entryCurve) Calibration {
	best, lowest := Calibration{Auctions: len(curves)}, math.Inf(1)
	size := sample.Median(mapped(curves, func(c *entryCurve) float64 { return c.ceiling }))
	for tenths := range 11 {
		if tenths > 0 && !slices.ContainsFunc(curves, func(c *entryCurve) bool { return c.extra > 0 }) {
			break
		}
		fit := func(logCost float64) float64 {
			loss, cost, share := 0.0, size*math.Exp(logCost), float64(tenths)/10
			for _, c := range curves {
				gap := c.chance(cost, share) - c.observed
				loss += gap * gap
			}
			if loss < lowest*(1-1e-9) {
				lowest, best.Cost, best.ExtraShare = loss, cost, share
			}
			return -loss
		}
		centre, height := math.Inf(-1), fit(math.Inf(-1))
		for logCost := -36.0; logCost < 0; logCost += 1.5 {
			if value := fit(logCost); value > height {
				centre, height = logCost, value
			}
		}
		if !math.IsInf(centre, 0) {
			numeric.Maximum(fit, centre-1.5, centre+1.5, 12)
		}
	}
	for _, c := range curves {
		best.Observed += c.observed / float64(len(curves))
		best.Predicted += c.chance(best.Cost, best.ExtraShare) / float64(len(curves))
	}
	return best
}
