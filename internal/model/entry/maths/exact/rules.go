package exact

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// PolicyInput is a grid of rules under posterior draws. Its cells are those of maths.PolicyInput.
type PolicyInput struct {
	Data     *Data
	Draws    [][]float64
	Rules    []maths.Rule
	Projects []int
	// Fallback is what the buyer pays if nobody bids, stated as the lone price is. If 0, it is the lone price.
	Fallback    float64
	EachProject bool
}

// PolicyJob evaluates a PolicyInput.
var PolicyJob = grid.Register("entry/exact-rules", func(encoded []byte) (grid.Func, error) {
	in := new(PolicyInput)
	return in.Fill, codec.Decode(encoded, in)
})

// Plan returns the grid's shape.
func (in *PolicyInput) Plan() grid.Plan {
	plan := grid.Plan{Draws: len(in.Draws), Settings: len(in.Rules), Outcomes: maths.CellSize, Run: 26}
	if in.EachProject {
		plan.Outcomes += len(in.Projects)
	}
	return plan
}

// point is one project at one value of z.
type point struct {
	place     int
	z, weight float64
}

// pack is eight points of one class, with their participation under the present rules.
type pack struct {
	points                           []point
	threshold, chance, absent, spent [2]lanes
}

// rulings evaluates rules under one draw.
type rulings struct {
	*World
	in       *PolicyInput
	packs    []pack
	spending [2]*spending
	tables   tables
	certify  bool
	regret   float64

	// These are of the open pack. size is the highest cost, and limit the highest score in units of that.
	size, limit lanes
}

// Fill evaluates some rules under one draw.
func (in *PolicyInput) Fill(ctx context.Context, draw, first int, cells []grid.Cell) error {
	var extra counts
	nodes := 8
	if in.Data.Potential {
		nodes = 4
	}
	for _, r := range in.Rules {
		extra = counts{max(extra[0], r.Extra[0]), max(extra[1], r.Extra[1])}
		if r.Reserve > 0 { // which bites within a narrow range of u
			nodes = 16
		}
	}
	w, err := in.Data.newWorld(in.Draws[draw], in.Projects, extra, in.Data.Cells*3/2)
	if err != nil {
		return err
	}
	r := &rulings{World: w, in: in, spending: [2]*spending{w.law.spending(0), w.law.spending(1)}, certify: draw == 0}
	err = r.findStatusQuo(nodes)
	for i := 0; i < len(cells) && ctx.Err() == nil; i++ {
		if cells[i].Err = err; err == nil {
			cells[i].Err = r.evaluate(in.Rules[first+i], cells[i].Outcomes)
		}
	}
	return ctx.Err()
}

// factorRule is the midpoint rule in asinh z, scaled to have z's variance.
func factorRule(count int, heavyShare float64) (nodes, weights []float64) {
	reach := math.Asinh(map[int]float64{4: 2.8, 8: 4.5, 16: 6}[count] / 1.5)
	var mass, square float64
	for i := range count {
		t := reach * (float64(2*i+1)/float64(count) - 1)
		z := 1.5 * math.Sinh(t)
		light, heavy, _, _ := factorDensities(z)
		weight := (light + heavyShare*(heavy-light)) * math.Cosh(t)
		nodes, weights = append(nodes, z), append(weights, weight)
		mass, square = mass+weight, square+weight*z*z
	}
	for i := range nodes {
		nodes[i] *= factorDeviation(heavyShare) / math.Sqrt(square/mass)
		weights[i] /= mass
	}
	return nodes, weights
}

func (r *rulings) findStatusQuo(count int) error {
	nodes, weights := factorRule(count, r.heavyShare)
	for class := range r.classes {
		var points []point
		for place, p := range r.projects {
			for i := 0; p.class == class && i < count; i++ {
				points = append(points, point{place, nodes[i], weights[i]})
			}
		}
		for len(points)%simd.Width != 0 {
			points = append(points, point{place: points[len(points)-1].place})
		}
		for some := range slices.Chunk(points, simd.Width) {
			r.packs = append(r.packs, pack{points: some})
		}
	}
	for i := range r.packs {
		p := &r.packs[i]
		if err := r.enter(p, maths.Rule{Preference: r.Design.Preference}); err != nil {
			return err
		}
		p.threshold, p.chance, p.absent, p.spent = r.game.threshold, r.game.chance, r.game.absent, r.spent()
	}
	return nil
}

// enter opens a pack under a rule, and solves its entry games from those of the status quo.
func (r *rulings) enter(p *pack, rule maths.Rule) error {
	game := &r.game
	*game = entry{threshold: p.threshold}
	for l, at := range p.points {
		own := r.projects[at.place]
		u := r.factor(own)
		r.place(game, l, own, u, []float64{at.z})
		r.size[l], r.limit[l] = math.Exp(u.centre+u.spread*at.z), math.Inf(1)
		if rule.Reserve > 0 {
			r.limit[l] = rule.Reserve / r.size[l]
		}
		for k, subsidy := range rule.Subsidy {
			game.firms[k][l] += float64(rule.Extra[k])
			game.subsidy[k][l], game.tax[k][l] = max(subsidy, 0)/r.size[l], max(-subsidy, 0)/r.size[l]
		}
	}
	after, err := r.follow(p, rule)
	if err != nil {
		return err
	}
	return game.solve(&r.law, after, tolerance, false)
}

// follow prepares the auctions that follow the open games.
func (r *rulings) follow(p *pack, rule maths.Rule) (rivals, error) {
	c := &r.classes[r.projects[p.points[0].place].class]
	if !r.Potential {
		return &r.tables.open, r.tables.fill(c, rule.Preference, &r.limit, &r.game, r.certify)
	}
	limit := &r.limit
	if rule.Reserve == 0 {
		limit = nil
	}
	r.potential.prepare(&c.costs, &r.game, rule.Preference, limit)
	return &r.potential, nil
}

// spent returns what each group is expected to spend on entry in the open games, as a share of the scale.
func (r *rulings) spent() (spent [2]lanes) {
	game := &r.game
	for k := range spent {
		for l, threshold := range &game.threshold[k] {
			spent[k][l] = game.firms[k][l] * r.size[l] * math.Exp(threshold-game.shift[k][l]) * r.spending[k].share(threshold)
		}
	}
	return spent
}

func (r *rulings) evaluate(rule maths.Rule, out []float64) error {
	game := &r.game
	r.regret = 0
	for i := range r.packs {
		p := &r.packs[i]
		if err := r.enter(p, rule); err != nil {
			return err
		}
		for l, payment := range r.addOutcomes(out, p, rule, r.spent()) {
			at := p.points[l]
			out[maths.OutSeveral] += at.weight * game.several[l] / float64(len(r.projects))
			if r.in.EachProject {
				out[maths.CellSize+at.place] += at.weight * payment * r.projects[at.place].Scale
			}
		}
		// With fixed participation the firms of today enter as they do today.
		game.chance, game.absent = p.chance, p.absent
		if rule.Extra != (counts{}) {
			for k, extra := range rule.Extra {
				numeric.AddScaled(game.firms[k][:], -float64(extra), new(same(1))[:])
			}
			if _, err := r.follow(p, rule); err != nil {
				return err
			}
		}
		if r.Potential {
			if err := r.potential.solveAt(&p.chance, tolerance); err != nil {
				return err
			}
		}
		r.addOutcomes(out[maths.OutFixed:], p, rule, p.spent)
	}
	for _, part := range [][]float64{out, out[maths.OutFixed:]} {
		awarded := max(part[maths.OutAwarded], tiny)
		part[maths.OutWinShare], part[maths.OutWinShare+1] = part[maths.OutWinShare]/awarded,
			part[maths.OutWinShare+1]/awarded
	}
	out[maths.OutRegret] = r.regret
	return nil
}

// expected returns what the open games bring, in units of their sizes.
func (r *rulings) expected() (all [simd.Width]outcome) {
	if !r.Potential {
		r.regret = max(r.regret, r.tables.regret)
		return r.tables.expected(&r.game)
	}
	b := &r.potential.auctions
	if r.certify {
		r.regret = max(r.regret, b.regret())
	}
	return b.outcomes()
}

// addOutcomes adds the open games' outcomes, and returns their payments.
func (r *rulings) addOutcomes(out []float64, p *pack, rule maths.Rule, spent [2]lanes) (payments lanes) {
	for l, o := range r.expected() {
		at, size, awarded := p.points[l], r.size[l], o[winsAt]+o[winsAt+1]
		weight, fallback := at.weight/float64(len(r.projects)), cmp.Or(r.in.Fallback, r.price)
		if !r.Design.HasReserve || r.in.Fallback == 0 {
			fallback *= size * math.Exp(-r.ceiling)
		}
		payment := size*o[paymentAt] + (1-awarded)*fallback
		for k := range spent {
			entrants := r.game.firms[k][l] * r.game.chance[k][l]
			subsidy := entrants * rule.Subsidy[k]
			payment += subsidy
			out[maths.OutSubsidy] += weight * subsidy
			out[maths.OutEntryCosts] += weight * spent[k][l]
			out[maths.OutEntrants+k] += weight * entrants
			out[maths.OutWinShare+k] += weight * o[winsAt+k]
			out[maths.OutProfit+k] += weight * (size*o[profitAt+k] + subsidy - spent[k][l])
		}
		out[maths.OutPayment] += weight * payment
		out[maths.OutSpending] += weight * payment * r.projects[at.place].Scale
		out[maths.OutAwarded] += weight * awarded
		out[maths.OutLoss] += weight * size * o[lossAt]
		payments[l] = payment
	}
	return payments
}
