package maths

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Rules say how a contract is paid, and what its bidders know.
type Rules struct {
	// Share is as in terms, and Floor is the lowest unit bid over the unit cost.
	Share, Floor float64
	// Informed bidders expect the final quantities, and Riskless ones are sure.
	// Corrected makes those the buyer's estimates too.
	Informed, Riskless, Corrected bool
	Hazard                        bool
}

// apply changes a project's status quo to these rules.
func (r *Rules) apply(p *Project, lines []Line, winner float64) []Line {
	for i := range lines {
		l := &lines[i]
		if r.Hazard && !l.Fixed && p.Items[i].Final > 1 && l.Ratio > 0 && p.Bids[0].Amounts[i] > winner*l.Value {
			l.Overuse, l.Deviation, l.Final = l.Final-1, 0, l.Ratio
		}
		if !l.Fixed {
			l.Floor = max(l.Floor, min(r.Floor*l.Value, cmp.Or(l.Cap, math.Inf(1))))
		}
		if r.Informed {
			l.Ratio = l.Final
		}
		if r.Riskless {
			l.Deviation = 0
		}
		if r.Corrected {
			l.Value, l.Floor, l.Cap = l.Value*l.Final, l.Floor*l.Final, l.Cap*l.Final
			l.Ratio, l.Final = 1, 1
		}
	}
	return slices.DeleteFunc(lines, func(l Line) bool { return l.Value <= 0 })
}

// World is the input of a policy's grid. A draw of that grid is an auction under
// a draw of the parameters, the estimates first. A setting is some rules under a kind of entry.
type World struct {
	Projects []Project
	Starts   []int
	Fit      *TypeFit
	Markets  map[string]Calibration
	Ceiling  float64
	Rules    []Rules
	Entries  []string
	TwoTypes bool
}

// The outcomes of a cell.
const (
	ObstacleOutcome = iota
	PaymentOutcome
	PremiumOutcome
	WorthOutcome
	BiddersOutcome
	AwardOutcome
	ThresholdOutcome
	RegretOutcome
	outcomeCount
)

// PolicyGrid solves the auctions of a World.
var PolicyGrid = grid.Register("scaling/rules", func(input []byte) (grid.Func, error) {
	w := new(World)
	return w.fill, codec.Decode(input, w)
})

func (w *World) fill(ctx context.Context, draw, first int, cells []grid.Cell) error {
	n, parameters := draw%len(w.Projects), w.Fit.Draws[draw/len(w.Projects)]
	p, types := &w.Projects[n], w.Fit.Auctions[n].under(parameters)
	lines, entry := p.statusQuo(w.Fit.Beliefs.at(parameters.FirstStage, w.Starts[n], len(p.Items))), w.Markets[p.Market]
	potential, threshold := types.potential()
	entrants := newMesh(potential.below(threshold), studyCells)
	for k := 0; k < len(cells) && ctx.Err() == nil; k++ {
		r := &w.Rules[(first+k)%len(w.Rules)]
		c, err := newContract(terms{r.apply(p, slices.Clone(lines), types.Winner), r.Share,
			entry.ExtraShare * p.Extra}, types.Wealth > 0)
		result := market{threshold: threshold, bidders: float64(len(p.Bids)), award: 1}
		switch {
		case err != nil || c.value == 0:
			err = nothingToBid
		case w.Entries[(first+k)/len(w.Rules)] == EndogenousEntry:
			result, err = (&entryGame{potential, types.Potential, entry.Cost, types.ceiling(w.Ceiling, c)}).solve(c,
				studyCells)
		default:
			result.outcome, err = w.solveBidders(c, entrants, len(p.Bids), &types)
		}
		if why := NoObstacle; errors.As(err, &why) {
			cells[k].Outcomes[ObstacleOutcome] = float64(why)
		} else {
			copy(cells[k].Outcomes, []float64{0, result.payment, result.premium, result.worth, result.bidders,
				result.award, result.threshold, result.regret})
		}
	}
	return ctx.Err()
}

func (w *World) solveBidders(c *contract, entrants *mesh, bidders int, types *auctionTypes) (outcome, error) {
	if w.TwoTypes {
		var groups []group
		for k, n := range []int{types.Frequent, bidders - types.Frequent} {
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
	if bidders == 1 && types.Top != nil { // as the anchor takes it
		s, err := c.equilibrium(entrants, 2, 0)
		if err != nil {
			return outcome{}, err
		}
		return s.unopposed(), nil
	}
	s, err := solveFixed(c, entrants, bidders, types.ceiling(w.Ceiling, c))
	if err != nil {
		return outcome{}, err
	}
	return s.outcome, nil
}

// Plan returns the shape of the world's grid.
func (w *World) Plan() grid.Plan {
	const settingsPerCall = 8
	return grid.Plan{Draws: len(w.Fit.Draws) * len(w.Projects), Settings: len(w.Rules) * len(w.Entries),
		Outcomes: outcomeCount, Run: settingsPerCall}
}

// The kinds of entry.
const (
	FixedEntry      = "fixed"
	EndogenousEntry = "endogenous"
)

// Keep leaves the world with the projects at these places.
func (w *World) Keep(places []int) {
	w.Projects = mapped(places, func(n int) Project { return w.Projects[n] })
	w.Starts = mapped(places, func(n int) int { return w.Starts[n] })
	w.Fit.Auctions = mapped(places, func(n int) auctionTypes { return w.Fit.Auctions[n] })
}
