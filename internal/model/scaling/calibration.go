package scaling

import (
	"maps"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// calibration is the entry cost κ and the share λ of extra work that bidders
// count on, as they best explain entry in one market (appendix C.4).
type calibration struct {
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
		return c.surplus(c.mesh.bidders[int(position+0.5)], between(c.worth, position)+extraShare*c.extra, 1-between(c.mesh.survival, position))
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

func calibrate(t *tabs, fit *typeFit, ceiling float64) (map[string]calibration, error) {
	curves, starts := map[string][]*entryCurve{}, t.starts()
	for n := range t.Projects {
		p, types := &t.Projects[n], &fit.Auctions[n]
		c, err := newContract(terms{lines: p.statusQuo(fit.Beliefs.at(-1, starts[n], len(p.Items))), share: 1}, types.Wealth > 0)
		if err != nil {
			return nil, err
		}
		bidders, _ := types.potential()
		curve := newEntryCurve(c, entryGame{population: bidders, potential: types.Potential, ceiling: ceiling * c.value}, p.Extra)
		curve.observed = float64(len(p.Bids)) / float64(types.Potential)
		curves[p.Market] = append(curves[p.Market], curve)
	}
	markets := map[string]calibration{}
	for name, own := range curves {
		markets[name] = calibrateMarket(own)
	}
	return markets, nil
}

// calibrateMarket searches λ in tenths, and κ on a logarithmic grid that it then refines.
func calibrateMarket(curves []*entryCurve) calibration {
	best, lowest := calibration{Auctions: len(curves)}, math.Inf(1)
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

func calibrationTable(name string, markets map[string]calibration) report.Table {
	table := report.Table{
		Name: name, Title: "Entry costs and extra work", Folded: true,
		Caption: "The entry cost, and the share of extra-work payments that bidders count on, are those that best explain how many potential bidders enter.",
		Columns: []report.Column{
			{Name: "Market"}, {Name: "Auctions", Format: report.Integer}, {Name: "Entry cost", Format: report.Money},
			{Name: "Share of extra work", Format: report.Percent}, {Name: "Entry seen", Format: report.Percent}, {Name: "Entry in the model", Format: report.Percent},
		},
	}
	for _, market := range slices.Sorted(maps.Keys(markets)) {
		c := markets[market]
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(market), report.Count(c.Auctions), report.Number(c.Cost), report.Number(c.ExtraShare), report.Number(c.Observed), report.Number(c.Predicted),
		})
	}
	return table
}

// calibrationDoubts warns if the model's entry is far from the data's.
func calibrationDoubts(markets map[string]calibration) []report.Warning {
	missed := 0
	for _, c := range markets {
		if math.Abs(c.Predicted-c.Observed) > 0.1 {
			missed += c.Auctions
		}
	}
	if missed == 0 {
		return nil
	}
	return []report.Warning{{Text: "In the markets of " + count(missed) + " auctions, no entry cost brings the model's rate of entry within 10 points of the data's, so results with endogenous entry are doubtful there. If too few enter, a higher --ceiling in the fit lets costlier firms in."}}
}
