package entry

import (
	"cmp"
	"context"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// rule is one setting of a policy.
type rule struct {
	Preference pair
	// Subsidy is paid to each entrant, as a share of the scale.
	Subsidy pair
}

// The outcomes of a rule, as means over projects. Those by group take two places.
const (
	outPayment = iota
	outSpending
	outSubsidy
	outAwarded
	outLoss
	outEntryCosts
	outEntrants
	outWinShare    = outEntrants + 2
	outProfit      = outWinShare + 2
	outcomesOfRule = outProfit + 2
)

// A cell holds the outcomes with endogenous participation, then with fixed, then two checks.
const (
	outFixed   = outcomesOfRule
	outSeveral = 2 * outcomesOfRule
	outRegret  = outSeveral + 1
	cellSize   = outRegret + 1
)

func (d *design) outcomeNames() (names []string) {
	for _, prefix := range []string{"", "fixed_"} {
		for _, name := range []string{"payment", "spending", "subsidy_cost", "award_probability", "efficiency_loss", "entry_costs"} {
			names = append(names, prefix+name)
		}
		for _, name := range []string{"bidders", "win_share", "profit"} {
			names = append(names, prefix+name+"["+d.Types[0]+"]", prefix+name+"["+d.Types[1]+"]")
		}
	}
	return names
}

// policyInput is a grid of rules. Its first draw is the estimate, and the rest are replicates.
type policyInput struct {
	Design *design
	Draws  [][]float64
	Rules  []rule
	// Projects lists the auctions to average over.
	Projects []int
	// Fallback is what the buyer pays if nobody bids, stated as the lone price is.
	Fallback float64
}

// rulesPerTask keeps a task to a few seconds.
const rulesPerTask = 16

func (in *policyInput) plan() grid.Plan {
	return grid.Plan{Draws: len(in.Draws), Settings: len(in.Rules), Outcomes: cellSize, Run: rulesPerTask}
}

var policyJob = grid.Register("entry/rules", func(encoded []byte) (grid.Func, error) {
	in := new(policyInput)
	return in.fill, codec.Decode(encoded, in)
})

func (in *policyInput) fill(ctx context.Context, draw, first int, cells []grid.Cell) error {
	w, err := in.newWorld(ctx, draw)
	if err != nil {
		return err
	}
	for i := range cells {
		cells[i].Err = w.evaluate(ctx, in.Rules[first+i], cells[i].Outcomes)
	}
	return nil
}

// world is the chosen projects under one draw of the parameters.
type world struct {
	*economy
	fallback float64
	// share and money hold each market's weight, and that times its projects' mean scale.
	share, money []float64
	most         counts
	// before holds participation in the status quo.
	before [][len(factorNodes)]participation

	tabulators []tabulator // by class
	tabulated  pair
	awards     []*byEntrants[award]
	profits    []*byEntrants[pair]
}

// participation is who enters one project, and what each group spends to do so.
type participation struct{ p, spent pair }

func (in *policyInput) newWorld(ctx context.Context, draw int) (*world, error) {
	d := in.Design
	e, err := d.economy(in.Draws[draw])
	if err != nil {
		return nil, err
	}
	markets := len(d.Markets)
	w := &world{
		economy: e, fallback: cmp.Or(in.Fallback, d.LonePrice), share: make([]float64, markets), money: make([]float64, markets),
		before: make([][len(factorNodes)]participation, markets), tabulators: make([]tabulator, len(d.Classes)),
	}
	for _, j := range in.Projects {
		a := &d.Auctions[j]
		w.share[a.Market] += 1 / float64(len(in.Projects))
		w.money[a.Market] += a.Scale / float64(len(in.Projects))
		for k, firms := range d.Markets[a.Market].Potential {
			w.most[k] = max(w.most[k], firms)
		}
	}
	for class := range w.tabulators {
		w.tabulators[class].certify = draw == 0
	}
	return w, w.eachGame(ctx, rule{Preference: d.Preference}, func(market, node int, now participation, _ int) { w.before[market][node] = now })
}

func (w *world) tabulate(ctx context.Context, preference pair) error {
	if w.awards != nil && w.tabulated == preference {
		return nil
	}
	w.awards, w.profits, w.tabulated = nil, nil, preference
	for class := range w.classes {
		awards, err := w.tabulators[class].awards(ctx, &bidding{cost: w.classes[class].cost, preference: preference}, w.most)
		if err != nil {
			w.awards = nil
			return err
		}
		w.awards, w.profits = append(w.awards, awards), append(w.profits, profitsPerEntrant(awards))
	}
	return nil
}

// eachGame solves the entry game of every market and value of u, and visits it while it is open.
func (w *world) eachGame(ctx context.Context, r rule, visit func(market, node int, now participation, equilibria int)) error {
	if err := w.tabulate(ctx, r.Preference); err != nil {
		return err
	}
	w.game.subsidy = r.Subsidy
	for i := range w.d.Markets {
		if w.share[i] == 0 {
			continue
		}
		m := &w.d.Markets[i]
		size := w.open(m, w.profits)
		for node, u := range w.factors {
			w.resize(m, size*u)
			p, equilibria, err := w.game.play()
			if err != nil {
				return err
			}
			now := participation{p: p}
			thresholds, _ := w.game.thresholds(p)
			for k, threshold := range thresholds {
				now.spent[k] = float64(m.Potential[k]) * w.entryCosts[k].spent(threshold)
			}
			visit(i, node, now, equilibria)
		}
	}
	return nil
}

func (w *world) evaluate(ctx context.Context, r rule, out []float64) error {
	err := w.eachGame(ctx, r, func(market, node int, now participation, equilibria int) {
		w.addOutcomes(out, market, factorWeights[node], now)
		w.addOutcomes(out[outFixed:], market, factorWeights[node], w.before[market][node])
		out[outSeveral] += w.share[market] * factorWeights[node] * numeric.Indicator(equilibria > 1)
	})
	for _, part := range [][]float64{out, out[outFixed:]} {
		// A share of the awards, which is 0 if there are none.
		awarded := max(part[outWinShare]+part[outWinShare+1], math.SmallestNonzeroFloat64)
		part[outWinShare], part[outWinShare+1] = part[outWinShare]/awarded, part[outWinShare+1]/awarded
	}
	for class := range w.tabulators {
		out[outRegret] = max(out[outRegret], w.tabulators[class].regret)
	}
	return err
}

// addOutcomes adds the open game's outcomes when firms take part as given.
func (w *world) addOutcomes(out []float64, market int, chance float64, given participation) {
	g, class := &w.game, w.d.Markets[market].Class
	g.setOdds(given.p)
	var contested award
	awards, seconds := w.awards[class], g.odds[1].all
	for i, first := range g.odds[0].all {
		for j, second := range seconds {
			contested.add(first*second, awards.at(counts{i, j}))
		}
	}
	weight, nobody := chance*w.share[market], g.odds[0].all[0]*seconds[0]
	payment := g.size*contested.payment + nobody*w.d.price(w.fallback, g.size)
	for k, firms := range g.potential {
		entrants, alone := float64(firms)*given.p[k], 0.0
		if firms > 0 {
			alone = g.odds[k].all[1] * g.odds[1-k].all[0]
		}
		subsidy := entrants * g.subsidy[k]
		payment += alone*w.d.price(w.d.LonePrice, g.size) + subsidy
		out[outSubsidy] += weight * subsidy
		out[outEntryCosts] += weight * given.spent[k]
		out[outEntrants+k] += weight * entrants
		out[outWinShare+k] += weight * (max(0, contested.wins[k]) + alone)
		out[outProfit+k] += weight * (g.size*contested.profit[k] + alone*g.lone[k] + subsidy - given.spent[k])
	}
	out[outPayment] += weight * payment
	out[outSpending] += chance * w.money[market] * payment
	out[outAwarded] += weight * (1 - nobody)
	out[outLoss] += weight * g.size * contested.loss
}
