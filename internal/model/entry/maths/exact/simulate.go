package exact

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// World is a design's projects under one draw. It serves one goroutine.
type World struct {
	parameters
	projects []*project
	classes  []worldClass

	game      entry
	potential potentialRivals
	spare     auctions
}

type worldClass struct {
	costs
	// lineups covers the class's projects, and today has their auctions under the present rules once they are solved.
	lineups *lineups
	today   *observedRivals
}

// NewWorld prepares the listed auctions of the design under the draw x.
func (d *Data) NewWorld(x []float64, auctions []int) (*World, error) {
	return d.newWorld(x, auctions, counts{}, d.Cells)
}

// newWorld leaves room for extra firms.
func (d *Data) newWorld(x []float64, auctions []int, extra counts, cells int) (*World, error) {
	w := &World{parameters: newLayout(d).parameters(x), classes: make([]worldClass, d.classes())}
	potential := make([][]counts, len(w.classes))
	for _, j := range auctions {
		p := d.newProject(j)
		w.projects = append(w.projects, p)
		if firms := (counts{p.potential[0] + extra[0], p.potential[1] + extra[1]}); !slices.Contains(potential[p.class],
			firms) {
			potential[p.class] = append(potential[p.class], firms)
		}
	}
	for class := range w.classes {
		c := &w.classes[class]
		c.tolerance = tolerance
		if potential[class] != nil && !c.set(&w.parameters, class, cells) {
			return nil, errOutOfRange
		}
		if !d.Potential {
			c.lineups = newLineups(potential[class], nil)
		}
	}
	return w, nil
}

// Letting is a project that was let. Amounts are shares of its scale. It may have no bid.
type Letting struct {
	// Bids and Costs have a value for each entrant of each group.
	Bids, Costs [2][]float64
}

// Let lets the project at some place in the world's list eight times over, which costs little more than once.
// Each letting draws u, then entry from the equilibrium at that u, then costs, and bids with their strays.
func (w *World) Let(place int, rng *rand.Rand) (lettings [simd.Width]Letting, err error) {
	p := w.projects[place]
	if p.potential == (counts{}) {
		return lettings, nil
	}
	c, u, game := &w.classes[p.class], w.factor(p), &w.game
	var z lanes
	for l := range z {
		z[l] = drawFactor(u.heavyShare, rng)
	}
	*game = entry{}
	w.place(game, 0, p, u, z[:])
	after, err := w.rivals(c)
	if err == nil {
		err = game.solve(&w.law, after, tolerance, false)
	}
	for l := 0; l < len(lettings) && err == nil; l++ {
		n := maths.DrawEntrants(p.potential, pair{game.chance[0][l], game.chance[1][l]}, rng)
		lettings[l], err = w.drawBids(c, n, l, math.Exp(u.centre+u.spread*z[l]), rng)
	}
	return lettings, err
}

// rivals returns what follows the open game under the present rules.
func (w *World) rivals(c *worldClass) (rivals, error) {
	if w.Potential {
		w.potential.prepare(&c.costs, &w.game, w.Design.Preference, nil)
		return &w.potential, nil
	}
	if c.today == nil {
		today := new(observedRivals)
		if err := today.solve(&c.costs, c.lineups, w.Design.Preference, math.Inf(1)); err != nil {
			return nil, err
		}
		c.today = today
	}
	return c.today, nil
}

func drawFactor(heavyShare float64, rng *rand.Rand) float64 {
	if rng.Float64() >= heavyShare {
		return rng.NormFloat64()
	}
	for {
		z := heavyWidth * sealed.HeavyQuantile((2*rng.Float64()-1)*sealed.HeavyMass(0, sealed.HeavyReach))
		if _, heavy, _, _ := factorDensities(z); rng.Float64()*(heavy+heavyFloor/heavyWidth) < heavy {
			return z
		}
	}
}

func (w *World) drawBids(c *worldClass, n counts, lane int, size float64, rng *rand.Rand) (letting Letting, _ error) {
	bids := &w.potential.auctions
	switch {
	case w.Potential:
	case n[0]+n[1] < 2:
		bids = nil
	case len(*c.lineups.terms.At(n)) == 1:
		bids, lane = c.today.find(n)
	default:
		bids, lane = &w.spare, 0
		if err := c.solveLineups(bids, []counts{n}, w.Design.Preference, math.Inf(1)); err != nil {
			return letting, err
		}
	}
	for k, entrants := range n {
		for range entrants {
			cost := c.of[k].exceeded(rng.Float64())
			bid := max(cost, c.lonePrice)
			if rng.Float64() < c.stray.Share {
				bid = c.stray.Draw(rng, math.Inf(1))
			} else if bids != nil {
				bid = bids.bid(cost, k, lane)
			}
			letting.Bids[k], letting.Costs[k] = append(letting.Bids[k], size*bid), append(letting.Costs[k], size*cost)
		}
	}
	return letting, nil
}

// CostDensity returns the density of group k's costs in the class of the first project, at u = 1 and the mean
// regressors. Costs are shares of the scale.
func (w *World) CostDensity(k int, cost float64) float64 {
	ceiling := math.Exp(w.ceiling)
	_, density := w.classes[w.projects[0].class].of[k].at(cost / ceiling)
	return density / ceiling
}

// EntryCostsBelow returns the share of group k's entry costs that lie below an amount there.
func (w *World) EntryCostsBelow(k int, amount float64) float64 {
	hazard, _ := w.law.hazard(k, math.Log(amount/w.Profit))
	return -math.Expm1(-hazard)
}
