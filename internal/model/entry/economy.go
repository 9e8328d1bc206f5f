package entry

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// The Gauss–Hermite rule of seven points for a standard normal variable.
var (
	factorNodes   = [...]float64{-3.750439717725742, -2.366759410734541, -1.154405394739968, 0, 1.154405394739968, 2.366759410734541, 3.750439717725742}
	factorWeights = [...]float64{0.000548268855972218, 0.0307571239675865, 0.240123178605013, 16.0 / 35, 0.240123178605013, 0.0307571239675865, 0.000548268855972218}
)

// economy is the primitives that one vector of parameters implies. It serves one goroutine.
type economy struct {
	*parameters
	classes []costClass
	// factors holds the unobserved factor u at the nodes of its quadrature.
	factors [len(factorNodes)]float64

	game       game
	entryCosts [2]truncatedNormal
}

// costClass is the costs of one class of project, at u = 1 and the mean scale regressors.
type costClass struct {
	bidding
	pools    [2]*pool
	meanCost pair
}

func (d *design) economy(theta []float64) (*economy, error) {
	e := &economy{parameters: d.view(theta), classes: make([]costClass, len(d.Classes))}
	for i, z := range factorNodes {
		e.factors[i] = math.Exp(e.sigmaU * z)
	}
	for class := range e.classes {
		c := &e.classes[class]
		c.preference = d.Preference
		for k := range c.cost {
			var err error
			if c.pools[k], err = e.newPool(class, k); err != nil {
				return nil, err
			}
			if c.cost[k], err = c.pools[k].distribution(); err != nil {
				return nil, err
			}
			c.meanCost[k], _ = dist.Moments(c.cost[k])
		}
	}
	e.game.cost = [2]entryCost{&e.entryCosts[0], &e.entryCosts[1]}
	return e, nil
}

// open sets the game to a market, and returns the factor of its scale regressors.
func (e *economy) open(m *market, profits []*byEntrants[pair]) (size float64) {
	e.game.potential, e.game.profits = m.Potential, profits[m.Class]
	for k := range e.entryCosts {
		e.entryCosts[k] = e.entryCost(k, m.Shifting)
	}
	return math.Exp(numeric.Dot(e.scaling, m.Scaling))
}

// resize sets the open game to a project whose costs are size times its class's.
func (e *economy) resize(m *market, size float64) {
	e.game.size = size
	for k, cost := range e.classes[m.Class].meanCost {
		e.game.lone[k] = max(0, e.d.price(e.d.LonePrice, size)-size*cost)
	}
}

// price turns a stated price into the one for a project of some size.
func (d *design) price(stated, size float64) float64 {
	if d.HasReserve {
		return stated
	}
	return stated * size
}

// corrections holds, for each class, first-price profits less second-price ones.
// The estimator holds them fixed, so that it calls the bidding solver only
// between its steps. Nil corrects nothing.
type corrections [][]pair

func (e *economy) corrections(ctx context.Context) (all corrections, _ error) {
	for class := range e.classes {
		b := &e.classes[class].bidding
		awards, err := new(tabulator).awards(ctx, b, e.d.Most)
		if err != nil {
			return nil, err
		}
		gaps := profitsPerEntrant(awards).cells
		for i, second := range b.secondPriceProfits(e.d.Most).cells {
			gaps[i] = pair{gaps[i][0] - second[0], gaps[i][1] - second[1]}
		}
		all = append(all, gaps)
	}
	return all, nil
}

// profits returns each class's profits as the estimator sees them.
func (e *economy) profits(by corrections) (all []*byEntrants[pair]) {
	for class := range e.classes {
		profits := e.classes[class].secondPriceProfits(e.d.Most)
		for i := 0; by != nil && i < len(profits.cells); i++ {
			for k, gap := range by[class][i] {
				profits.cells[i][k] = max(0, profits.cells[i][k]+gap)
			}
		}
		all = append(all, profits)
	}
	return all
}

// drawLogBids draws an auction of the log-normal model, given that it has a bid.
// It returns no bids if the market hardly ever has one.
func (e *economy) drawLogBids(m *market, profits []*byEntrants[pair], rng *rand.Rand) (logBids [2][]float64, _ error) {
	observed := e.open(m, profits)
	for range mostLettings / 10 {
		size := observed * math.Exp(e.sigmaU*rng.NormFloat64())
		e.resize(m, size)
		p, _, err := e.game.play()
		if err != nil {
			return logBids, err
		}
		n := drawEntrants(m.Potential, p, rng)
		if n == (counts{}) {
			continue
		}
		law := e.bidLaw(m.Class, n)
		for k := range n {
			for range n[k] {
				logBids[k] = append(logBids[k], math.Log(size)+law.mean[k]+law.spread[k]*rng.NormFloat64())
			}
			if n[k] == 1 && n[1-k] == 0 {
				logBids[k][0] = math.Log(e.d.price(e.d.LonePrice, size))
			}
		}
		break
	}
	return logBids, nil
}
