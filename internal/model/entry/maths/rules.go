package maths

import (
	"cmp"
	"context"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Rule is one setting of a policy.
type Rule struct {
	Preference Pair
	// Subsidy is paid to each entrant, as a share of the scale.
	Subsidy Pair
	// Reserve, if positive, is the highest ranked bid that is accepted, as a share of the scale, and Extra adds
	// potential bidders. Only package exact takes these two.
	Reserve float64 `cbor:",omitempty"`
	Extra   Counts  `cbor:",omitzero"`
}

// The outcomes of a rule, as means over projects. Those by group take two places.
const (
	OutPayment = iota
	OutSpending
	OutSubsidy
	OutAwarded
	OutLoss
	OutEntryCosts
	OutEntrants
	OutWinShare    = OutEntrants + 2
	OutProfit      = OutWinShare + 2
	OutcomesOfRule = OutProfit + 2
)

// A cell holds the outcomes with endogenous participation, then with fixed, then two checks.
const (
	OutFixed   = OutcomesOfRule
	OutSeveral = 2 * OutcomesOfRule
	OutRegret  = OutSeveral + 1
	CellSize   = OutRegret + 1
)

// OutcomeNames names a cell's outcomes, but for its two checks.
func (d *Design) OutcomeNames() (names []string) {
	for _, prefix := range []string{"", "fixed_"} {
		for _, name := range []string{"payment", "spending", "subsidy_cost", "award_probability", "efficiency_loss",
			"entry_costs"} {
			names = append(names, prefix+name)
		}
		for _, name := range []string{"bidders", "win_share", "profit"} {
			names = append(names, prefix+name+"["+d.Types[0]+"]", prefix+name+"["+d.Types[1]+"]")
		}
	}
	return names
}

// PolicyInput is a grid of rules. Its first draw is the estimate, and the rest are replicates.
type PolicyInput struct {
	Design *Design
	Draws  [][]float64
	Rules  []Rule
	// Projects lists the auctions to average over.
	Projects []int
	// Fallback is what the buyer pays if nobody bids, stated as the lone price is.
	Fallback float64
	// EachProject adds to a cell, after CellSize, each project's payment in money.
	EachProject bool `cbor:",omitempty"`
}

// rulesPerTask keeps a task to a few seconds.
const rulesPerTask = 16

// Plan returns the grid's shape.
func (in *PolicyInput) Plan() grid.Plan {
	plan := grid.Plan{Draws: len(in.Draws), Settings: len(in.Rules), Outcomes: CellSize, Run: rulesPerTask}
	if in.EachProject {
		plan.Outcomes += len(in.Projects)
	}
	return plan
}

// PolicyJob evaluates a PolicyInput.
var PolicyJob = grid.Register("entry/rules", func(encoded []byte) (grid.Func, error) {
	in := new(PolicyInput)
	return in.Fill, codec.Decode(encoded, in)
})

// Fill evaluates some rules under one draw.
func (in *PolicyInput) Fill(ctx context.Context, draw, first int, cells []grid.Cell) error {
	w, err := in.NewWorld(ctx, draw)
	if err != nil {
		return err
	}
	for i := range cells {
		cells[i].Err = w.evaluate(ctx, in.Rules[first+i], cells[i].Outcomes)
		for place := range cells[i].Outcomes[CellSize:] {
			a := &in.Design.Auctions[in.Projects[place]]
			cells[i].Outcomes[CellSize+place] = a.Scale * w.payments[a.Market]
		}
	}
	return nil
}

// World is the chosen projects under one draw of the parameters.
type World struct {
	*Economy
	Fallback float64
	// Share and money hold each market's weight, and that times its projects' mean scale.
	Share, money []float64
	// payments holds each market's expected payment under the rule that was evaluated last.
	payments []float64
	most     Counts
	// before holds participation in the status quo.
	before [][len(FactorNodes)]Participation

	tabulators []tabulator // by class
	tabulated  Pair
	awards     []*ByEntrants[Award]
	Profits    []*ByEntrants[Pair]
}

// Participation is who enters one project, and what each group spends to do so.
type Participation struct{ p, spent Pair }

// NewWorld prepares the projects under one draw, with their status quo.
func (in *PolicyInput) NewWorld(ctx context.Context, draw int) (*World, error) {
	d := in.Design
	e, err := d.economy(in.Draws[draw])
	if err != nil {
		return nil, err
	}
	markets := len(d.Markets)
	w := &World{
		Economy: e, Fallback: cmp.Or(in.Fallback, d.LonePrice), Share: make([]float64, markets),
		money:  make([]float64, markets),
		before: make([][len(FactorNodes)]Participation, markets), tabulators: make([]tabulator, len(d.Classes)),
	}
	for _, j := range in.Projects {
		a := &d.Auctions[j]
		w.Share[a.Market] += 1 / float64(len(in.Projects))
		w.money[a.Market] += a.Scale / float64(len(in.Projects))
		for k, firms := range d.Markets[a.Market].Potential {
			w.most[k] = max(w.most[k], firms)
		}
	}
	for class := range w.tabulators {
		w.tabulators[class].certify = draw == 0
	}
	return w, w.EachGame(ctx, Rule{Preference: d.Preference},
		func(market, node int, now Participation, _ int) { w.before[market][node] = now })
}

// Tabulate solves the auctions under a preference, unless they are solved.
func (w *World) Tabulate(ctx context.Context, preference Pair) error {
	if w.awards != nil && w.tabulated == preference {
		return nil
	}
	w.awards, w.Profits, w.tabulated = nil, nil, preference
	for class := range w.Classes {
		awards, err := w.tabulators[class].awards(ctx, &Bidding{Cost: w.Classes[class].Cost, Preference: preference},
			w.most)
		if err != nil {
			w.awards = nil
			return err
		}
		w.awards, w.Profits = append(w.awards, awards), append(w.Profits, ProfitsPerEntrant(awards))
	}
	return nil
}

// EachGame solves the entry game of every market and value of u, and visits it while it is open.
func (w *World) EachGame(ctx context.Context, r Rule,
	visit func(market, node int, now Participation, equilibria int)) error {
	if err := w.Tabulate(ctx, r.Preference); err != nil {
		return err
	}
	w.Game.Subsidy = r.Subsidy
	for i := range w.D.Markets {
		if w.Share[i] == 0 {
			continue
		}
		m := &w.D.Markets[i]
		size := w.Open(m, w.Profits)
		for node, u := range w.factors {
			w.Resize(m, size*u)
			p, equilibria, err := w.Game.Play()
			if err != nil {
				return err
			}
			now := Participation{p: p}
			thresholds, _ := w.Game.Thresholds(p)
			for k, threshold := range thresholds {
				now.spent[k] = float64(m.Potential[k]) * w.entryCosts[k].Spent(threshold)
			}
			visit(i, node, now, equilibria)
		}
	}
	return nil
}

func (w *World) evaluate(ctx context.Context, r Rule, out []float64) error {
	w.payments = numeric.Zeros(w.payments, len(w.Share))
	err := w.EachGame(ctx, r, func(market, node int, now Participation, equilibria int) {
		w.payments[market] += FactorWeights[node] * w.AddOutcomes(out, market, FactorWeights[node], now)
		w.AddOutcomes(out[OutFixed:], market, FactorWeights[node], w.before[market][node])
		out[OutSeveral] += w.Share[market] * FactorWeights[node] * numeric.Indicator(equilibria > 1)
	})
	for _, part := range [][]float64{out, out[OutFixed:]} {
		// A share of the awards, which is 0 if there are none.
		awarded := max(part[OutWinShare]+part[OutWinShare+1], math.SmallestNonzeroFloat64)
		part[OutWinShare], part[OutWinShare+1] = part[OutWinShare]/awarded, part[OutWinShare+1]/awarded
	}
	for class := range w.tabulators {
		out[OutRegret] = max(out[OutRegret], w.tabulators[class].regret)
	}
	return err
}

// AddOutcomes adds the open game's outcomes when firms take part as given, and returns its payment.
func (w *World) AddOutcomes(out []float64, market int, chance float64, given Participation) float64 {
	g, class := &w.Game, w.D.Markets[market].Class
	g.setOdds(given.p)
	var contested Award
	awards, seconds := w.awards[class], g.odds[1].all
	for i, first := range g.odds[0].all {
		for j, second := range seconds {
			contested.Add(first*second, awards.At(Counts{i, j}))
		}
	}
	weight, nobody := chance*w.Share[market], g.odds[0].all[0]*seconds[0]
	payment := g.Size*contested.Payment + nobody*w.D.price(w.Fallback, g.Size)
	for k, firms := range g.Potential {
		entrants, alone := float64(firms)*given.p[k], 0.0
		if firms > 0 {
			alone = g.odds[k].all[1] * g.odds[1-k].all[0]
		}
		subsidy := entrants * g.Subsidy[k]
		payment += alone*w.D.price(w.D.LonePrice, g.Size) + subsidy
		out[OutSubsidy] += weight * subsidy
		out[OutEntryCosts] += weight * given.spent[k]
		out[OutEntrants+k] += weight * entrants
		out[OutWinShare+k] += weight * (max(0, contested.Wins[k]) + alone)
		out[OutProfit+k] += weight * (g.Size*contested.Profit[k] + alone*g.lone[k] + subsidy - given.spent[k])
	}
	out[OutPayment] += weight * payment
	out[OutSpending] += chance * w.money[market] * payment
	out[OutAwarded] += weight * (1 - nobody)
	out[OutLoss] += weight * g.Size * contested.loss
	return payment
}
