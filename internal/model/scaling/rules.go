package scaling

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// rules are one setting of a policy.
type rules struct {
	Label string
	Value float64
	// Against is the index of the setting that this one is compared with.
	Against int
	// Share is as in terms, and Floor is the lowest unit bid over the unit cost.
	Share, Floor float64
	// Informed bidders expect the final quantities, and Riskless ones are sure.
	// Corrected makes those the buyer's estimates too.
	Informed, Riskless, Corrected bool
	Hazard                        bool
}

func statusQuo(value float64) []rules { return []rules{{Label: "status quo", Value: value, Share: 1}} }

// apply changes a project's status quo to these rules.
func (r *rules) apply(p *project, lines []line, winner float64) []line {
	for i := range lines {
		l := &lines[i]
		if r.Hazard && !l.Fixed && p.Items[i].Final > 1 && l.Ratio > 0 && p.Bids[0].Amounts[i] > winner*l.Value {
			l.Overuse, l.Deviation, l.Final = l.Final-1, 0, l.Ratio
		}
		if !l.Fixed {
			l.Floor = max(l.Floor, r.Floor*l.Value)
		}
		if r.Informed {
			l.Ratio = l.Final
		}
		if r.Riskless {
			l.Deviation = 0
		}
		if r.Corrected {
			l.Value, l.Floor, l.Ratio, l.Final = l.Value*l.Final, l.Floor*l.Final, 1, 1
		}
	}
	return slices.DeleteFunc(lines, func(l line) bool { return l.Value <= 0 })
}

func paying(share float64) rules {
	switch share {
	case 0:
		return rules{Label: "lump sum"}
	case 1:
		return rules{Label: "scaling", Value: 1, Share: 1}
	}
	return rules{Label: fmt.Sprintf("renegotiation of %v", share), Value: share, Share: share}
}

// world is the input of a policy's grid. A draw of that grid is an auction under
// a draw of the parameters, the estimates first. A setting is some rules under a kind of entry.
type world struct {
	Projects []project
	Starts   []int
	Fit      *typeFit
	Markets  map[string]calibration
	Ceiling  float64
	Rules    []rules
	Entries  []string
	TwoTypes bool
}

// The outcomes of a cell.
const (
	obstacleOutcome = iota
	paymentOutcome
	premiumOutcome
	worthOutcome
	biddersOutcome
	awardOutcome
	thresholdOutcome
	regretOutcome
	outcomeCount
)

var policyGrid = grid.Register("scaling/rules", func(input []byte) (grid.Func, error) {
	w := new(world)
	return w.fill, codec.Decode(input, w)
})

func (w *world) fill(ctx context.Context, draw, first int, cells []grid.Cell) error {
	n, parameters := draw%len(w.Projects), w.Fit.Draws[draw/len(w.Projects)]
	p, types := &w.Projects[n], w.Fit.Auctions[n].under(parameters)
	lines, entry := p.statusQuo(w.Fit.Beliefs.at(parameters.FirstStage, w.Starts[n], len(p.Items))), w.Markets[p.Market]
	potential, threshold := types.potential()
	entrants := newMesh(potential.below(threshold), studyCells)
	for k := 0; k < len(cells) && ctx.Err() == nil; k++ {
		r := &w.Rules[(first+k)%len(w.Rules)]
		c, err := newContract(terms{r.apply(p, slices.Clone(lines), types.Winner), r.Share, entry.ExtraShare * p.Extra}, types.Wealth > 0)
		result := market{threshold: threshold, bidders: float64(len(p.Bids)), award: 1}
		switch {
		case err != nil || c.value == 0:
			err = nothingToBid
		case w.Entries[(first+k)/len(w.Rules)] == endogenousEntry:
			result, err = (&entryGame{potential, types.Potential, entry.Cost, w.Ceiling * c.value}).play(c, studyCells)
		default:
			result.outcome, err = w.playBidders(c, entrants, len(p.Bids), types.Frequent)
		}
		if why := noObstacle; errors.As(err, &why) {
			cells[k].Outcomes[obstacleOutcome] = float64(why)
		} else {
			copy(cells[k].Outcomes, []float64{0, result.payment, result.premium, result.worth, result.bidders, result.award, result.threshold, result.regret})
		}
	}
	return ctx.Err()
}

func (w *world) playBidders(c *contract, entrants *mesh, bidders, frequent int) (outcome, error) {
	if w.TwoTypes {
		var groups []group
		for k, n := range []int{frequent, bidders - frequent} {
			if g := (group{entrants.population, n}); n > 0 {
				g.Aversion, g.Slope = g.Aversion*w.Fit.GroupAversion[k], 0
				groups = append(groups, g)
			}
		}
		if len(groups) > 1 {
			g, err := c.solveGroups(groups, studyTolerance)
			if err != nil {
				return outcome{}, err
			}
			return g.outcome, nil
		}
		entrants = newMesh(groups[0].population, studyCells)
	}
	s, err := playFixed(c, entrants, bidders, w.Ceiling*c.value)
	if err != nil {
		return outcome{}, err
	}
	return s.outcome, nil
}

func (w *world) plan() grid.Plan {
	const settingsPerCall = 8
	return grid.Plan{Draws: len(w.Fit.Draws) * len(w.Projects), Settings: len(w.Rules) * len(w.Entries), Outcomes: outcomeCount, Run: settingsPerCall}
}
