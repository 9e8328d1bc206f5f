package scaling

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/lowbid-project/lowbid/internal/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/usage"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

const (
	fixedEntry      = "fixed"
	endogenousEntry = "endogenous"
)

// play holds the settings that all policies share.
type play struct {
	Entry        string  `toml:"entry" help:"keep each auction's bidders, let entry respond, or show both" choices:"both,fixed,endogenous"`
	Draws        int     `toml:"draws" help:"replicates or posterior draws behind the intervals; 0 gives none"`
	RiskAversion float64 `toml:"risk-aversion" help:"assume this γ per unit of money for all bidders, in place of the estimates"`
	Relative     float64 `toml:"relative-risk-aversion" help:"give bidders CRRA utility with this coefficient"`
	Wealth       float64 `toml:"wealth" help:"their wealth (default: that at which their absolute risk aversion is γ)"`
	TwoTypes     bool    `toml:"two-types" help:"give frequent and rare firms a risk aversion each, which rivals know; entry is fixed"`
}

func newPlay() play { return play{Entry: "both", Draws: 20} }

// assumed reports that the settings replace the estimated risk aversions.
func (p *play) assumed() bool { return p.RiskAversion > 0 || p.Wealth > 0 }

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

func (p *play) check(fit *typeFit, settings []rules) error {
	switch {
	case fit.Auctions == nil:
		return usage.Errorf("this fit could not identify efficiency, so it has no counterfactuals")
	case p.Draws < 0 || p.Draws > mostDraws:
		return usage.Errorf("--draws is %d; give a number from 0 to %d", p.Draws, mostDraws)
	case !notNegative(p.RiskAversion) || !notNegative(p.Relative) || !notNegative(p.Wealth):
		return usage.Errorf("--risk-aversion, --relative-risk-aversion and --wealth cannot be negative")
	case p.Wealth > 0 && (p.Relative == 0 || p.RiskAversion > 0):
		return usage.Errorf("--wealth goes with --relative-risk-aversion, and not with --risk-aversion")
	case !fit.Averse && !p.assumed():
		return usage.Errorf("this fit could not identify risk aversion, which needs final quantities; assume one with --risk-aversion, per unit of money (such as 0.00005)")
	case p.TwoTypes && (p.assumed() || p.Relative > 0 || p.Entry == endogenousEntry):
		return usage.Errorf("--two-types needs the estimated risk aversions and fixed entry; leave out --risk-aversion, --relative-risk-aversion and --entry")
	case fit.Beliefs.Model == nil && slices.ContainsFunc(settings, func(r rules) bool { return r.Hazard }):
		return usage.Errorf("moral hazard is bounded by the overruns that were seen, and these data have no final quantities; fit again with --final-quantity")
	}
	return nil
}

func (p *play) newWorld(t *tabs, fit *typeFit, ceiling float64, settings []rules) (w *world, err error) {
	if err := p.check(fit, settings); err != nil {
		return nil, err
	}
	fit.Draws = append([]typeDraw{{-1, 1, 1, 1}}, fit.Draws[:min(p.Draws, len(fit.Draws))]...)
	for n := range fit.Auctions {
		a := &fit.Auctions[n]
		if p.RiskAversion > 0 {
			a.attitude = attitude{Aversion: p.RiskAversion}
		}
		if p.Relative > 0 {
			a.attitude = attitude{Aversion: p.Relative, Wealth: cmp.Or(p.Wealth, p.Relative/a.Aversion)}
		}
	}
	for k := 0; k < len(fit.Draws) && p.assumed(); k++ {
		fit.Draws[k].Aversion = 1
	}
	w = &world{Projects: t.Projects, Starts: t.starts(), Fit: fit, Ceiling: ceiling, Rules: settings, Entries: []string{p.Entry}, TwoTypes: p.TwoTypes}
	if p.TwoTypes {
		w.Entries = []string{fixedEntry}
	} else if p.Entry == "both" {
		w.Entries = []string{fixedEntry, endogenousEntry}
	}
	w.Markets, err = calibrate(t, fit, ceiling)
	return w, err
}

func (w *world) plan() grid.Plan {
	const settingsPerCall = 8
	return grid.Plan{Draws: len(w.Fit.Draws) * len(w.Projects), Settings: len(w.Rules) * len(w.Entries), Outcomes: outcomeCount, Run: settingsPerCall}
}

// compare plays every auction under each setting, of which the first is the status quo.
func (p *play) compare(ctx context.Context, session model.Session, policy string, settings []rules) (model.Table, report.Document, error) {
	t, fit := new(tabs), new(typeFit)
	if err := errors.Join(session.Data(t), session.Load(typesValue, fit)); err != nil {
		return model.Table{}, report.Document{}, err
	}
	w, err := p.newWorld(t, fit, session.Study().(*study).Ceiling, settings)
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	cells, err := session.Grid(ctx, "auctions", policyGrid, w.plan(), codec.Encode(w))
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	c := newComparison(w, cells)
	return c.table(), c.document(policy), session.WriteCSV("counterfactuals/"+policy+"-auctions.csv", c.writeAuctions)
}
