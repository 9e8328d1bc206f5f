package maths

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// world is a solved game from which data are drawn. A sale's game is mirrored.
type world struct {
	game     equilibrium.Game
	solution *equilibrium.Solution
	sale     bool
}

func solve(t testing.TB, game equilibrium.Game) world {
	t.Helper()
	solution, err := new(equilibrium.Solver).Solve(game)
	if err != nil {
		t.Fatal(err)
	}
	low, _ := game.Types[0].Cost.Support()
	return world{game, solution, low < 0}
}

// asymmetric has two strong and two weak bidders with costs from 1 to 2.
func asymmetric(t testing.TB, reserve float64) world {
	costs := func(alpha, beta float64) dist.Distribution {
		return dist.Stretched{Interval: dist.Interval{Low: 1, High: 2}, Unit: dist.NewBeta(alpha, beta, 0.5)}
	}
	return solve(t, equilibrium.Game{
		Types: []equilibrium.Type{{Bidders: 2, Cost: costs(1, 3)}, {Bidders: 2, Cost: costs(3, 2)}}, Reserve: reserve, HasReserve: reserve > 0,
	})
}

func uniform(low, high float64) dist.Distribution {
	return dist.Uniform{Interval: dist.Interval{Low: low, High: high}}
}

type playedBid struct {
	kind         int
	cost, amount float64
}

// play draws the costs of one auction, and returns the bids that are made, lowest first.
func play(game equilibrium.Game, solution *equilibrium.Solution, seed uint64, auction int) (made []playedBid) {
	stream := random.New(seed, "nonparametric auction", auction, 0)
	for kind, t := range game.Types {
		for range t.Bidders {
			cost := dist.Quantile(t.Cost, stream.Float64())
			if amount, bids := solution.Bid(kind, cost); bids {
				made = append(made, playedBid{kind, cost, amount})
			}
		}
	}
	slices.SortStableFunc(made, func(a, b playedBid) int { return cmp.Compare(a.amount, b.amount) })
	return made
}

// draw returns the auctions that got a bid, and the true costs in the layout's order and units.
func (w world) draw(auctions int, seed uint64) (data *bids.Dataset, costs []float64) {
	data = &bids.Dataset{Types: []string{"a", "b", "c"}[:len(w.game.Types)]}
	scale := 1.0
	if w.game.HasReserve {
		data.Scale, scale = bids.ReserveScale, math.Abs(w.game.Reserve)
	}
	for i := range auctions {
		a := bids.Auction{ID: strconv.Itoa(i), Reserve: math.Abs(w.game.Reserve)}
		for _, b := range play(w.game, w.solution, seed, i) {
			a.Bids, costs = append(a.Bids, bids.Bid{Type: b.kind, Amount: math.Abs(b.amount)}), append(costs, b.cost/scale)
		}
		if w.sale {
			slices.Reverse(a.Bids)
		}
		if a.Bids != nil {
			data.Auctions = append(data.Auctions, a)
		}
	}
	return data, costs
}

// truth returns the mean cost of those who bid, and the winner's mean rent and bid, over the scale.
func (w world) truth() (cost, rent, payment float64) {
	scale, awarded, bidding := 1.0, 0.0, 0.0
	if w.game.HasReserve {
		scale = w.game.Reserve
	}
	w.solution.Awards(func(a equilibrium.Award) {
		awarded, rent, payment = awarded+a.Probability, rent+a.Probability*(a.Bid-a.Cost), payment+a.Probability*a.Bid
	})
	for _, t := range w.game.Types {
		for k := range 4000 {
			if c := dist.Quantile(t.Cost, (float64(k)+0.5)/4000); !w.game.HasReserve || c <= w.game.Reserve {
				cost, bidding = cost+float64(t.Bidders)*c, bidding+float64(t.Bidders)
			}
		}
	}
	return cost / bidding / scale, rent / awarded / scale, payment / awarded / scale
}

// kernelMethod is the default without the choices that are left to the data.
func kernelMethod(scale bids.Scale) Method {
	m := Method{
		Rivals: Observed, MinBids: 50, Rule: "undersmooth", BandwidthFactor: 1, Transform: Log, Boundary: correct,
		Weights: "bid", Corrected: true,
	}
	if scale == bids.ReserveScale {
		m.Rivals, m.Transform = Potential, Root
	}
	return m
}

func withChoices(m *Method) { m.Factor, m.MergeTypes = "auto", true }

func lay(t testing.TB, data *bids.Dataset, change func(*Method)) *layout {
	t.Helper()
	m := kernelMethod(data.Scale)
	if change != nil {
		change(&m)
	}
	l, err := fittedLayout(data, m, nil)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func estimateFrom(t testing.TB, data *bids.Dataset, change func(*Method)) *estimate {
	t.Helper()
	l, e := lay(t, data, change), &estimate{}
	e.fill(l, l.everyAuctionOnce())
	return e
}

func (e *estimate) named(name string) float64 {
	scalars := e.scalars()
	return scalars[slices.IndexFunc(scalars, func(s scalar) bool { return s.name == name })].value
}
