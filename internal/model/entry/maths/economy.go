package maths

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// The Gauss–Hermite rule of seven points for a standard normal variable.
var (
	FactorNodes = [...]float64{-3.750439717725742, -2.366759410734541, -1.154405394739968, 0, 1.154405394739968,
		2.366759410734541, 3.750439717725742}
	FactorWeights = [...]float64{0.000548268855972218, 0.0307571239675865, 0.240123178605013, 16.0 / 35,
		0.240123178605013, 0.0307571239675865, 0.000548268855972218}
)

// Economy is the primitives that one vector of parameters implies. It serves one goroutine.
type Economy struct {
	*Parameters
	Classes []costClass
	// factors holds the unobserved factor u at the nodes of its quadrature.
	factors [len(FactorNodes)]float64

	Game       Game
	entryCosts [2]TruncatedNormal
}

// costClass is the costs of one class of project, at u = 1 and the mean scale regressors.
type costClass struct {
	Bidding
	Pools    [2]*pool
	MeanCost Pair
}

func (d *Design) economy(theta []float64) (*Economy, error) {
	e := &Economy{Parameters: d.View(theta), Classes: make([]costClass, len(d.Classes))}
	for i, z := range FactorNodes {
		e.factors[i] = math.Exp(e.sigmaU * z)
	}
	for class := range e.Classes {
		c := &e.Classes[class]
		c.Preference = d.Preference
		for k := range c.Cost {
			var err error
			if c.Pools[k], err = e.newPool(class, k); err != nil {
				return nil, err
			}
			if c.Cost[k], err = c.Pools[k].distribution(); err != nil {
				return nil, err
			}
			c.MeanCost[k], _ = dist.Moments(c.Cost[k])
		}
	}
	e.Game.Cost = [2]EntryCost{&e.entryCosts[0], &e.entryCosts[1]}
	return e, nil
}

// Open sets the game to a market, and returns the factor of its scale regressors.
func (e *Economy) Open(m *Market, profits []*ByEntrants[Pair]) (size float64) {
	e.Game.Potential, e.Game.Profits = m.Potential, profits[m.Class]
	for k := range e.entryCosts {
		e.entryCosts[k] = e.EntryCost(k, m.Shifting)
	}
	return math.Exp(numeric.Dot(e.scaling, m.Scaling))
}

// Resize sets the open game to a project whose costs are size times its class's.
func (e *Economy) Resize(m *Market, size float64) {
	e.Game.Size = size
	for k, cost := range e.Classes[m.Class].MeanCost {
		e.Game.lone[k] = max(0, e.D.price(e.D.LonePrice, size)-size*cost)
	}
}

// price turns a stated price into the one for a project of some size.
func (d *Design) price(stated, size float64) float64 {
	if d.HasReserve {
		return stated
	}
	return stated * size
}

// corrections holds, for each class, first-price profits less second-price ones.
// The estimator holds them fixed, so that it calls the bidding solver only
// between its steps. Nil corrects nothing.
type corrections [][]Pair

func (e *Economy) corrections(ctx context.Context) (all corrections, _ error) {
	for class := range e.Classes {
		b := &e.Classes[class].Bidding
		awards, err := new(tabulator).awards(ctx, b, e.D.Most)
		if err != nil {
			return nil, err
		}
		gaps := ProfitsPerEntrant(awards).Cells
		for i, second := range b.secondPriceProfits(e.D.Most).Cells {
			gaps[i] = Pair{gaps[i][0] - second[0], gaps[i][1] - second[1]}
		}
		all = append(all, gaps)
	}
	return all, nil
}

// Profits returns each class's profits as the estimator sees them.
func (e *Economy) Profits(by corrections) (all []*ByEntrants[Pair]) {
	for class := range e.Classes {
		profits := e.Classes[class].secondPriceProfits(e.D.Most)
		for i := 0; by != nil && i < len(profits.Cells); i++ {
			for k, gap := range by[class][i] {
				profits.Cells[i][k] = max(0, profits.Cells[i][k]+gap)
			}
		}
		all = append(all, profits)
	}
	return all
}

// MostLettings bounds the tries for a project that draws a bid.
const MostLettings = 10_000

// DrawLogBids draws an auction of the log-normal model, given that it has a bid.
// It returns no bids if the market hardly ever has one.
func (e *Economy) DrawLogBids(m *Market, profits []*ByEntrants[Pair], rng *rand.Rand) (logBids [2][]float64, _ error) {
	observed := e.Open(m, profits)
	for range MostLettings / 10 {
		size := observed * math.Exp(e.sigmaU*rng.NormFloat64())
		e.Resize(m, size)
		p, _, err := e.Game.Play()
		if err != nil {
			return logBids, err
		}
		n := DrawEntrants(m.Potential, p, rng)
		if n == (Counts{}) {
			continue
		}
		law := e.bidLaw(m.Class, n)
		for k := range n {
			for range n[k] {
				logBids[k] = append(logBids[k], math.Log(size)+law.mean[k]+law.spread[k]*rng.NormFloat64())
			}
			if n[k] == 1 && n[1-k] == 0 {
				logBids[k][0] = math.Log(e.D.price(e.D.LonePrice, size))
			}
		}
		break
	}
	return logBids, nil
}

// DrawEntrants lets each firm enter with its chance.
func DrawEntrants(potential Counts, p Pair, rng *rand.Rand) (n Counts) {
	for k := range n {
		for range potential[k] {
			if rng.Float64() < p[k] {
				n[k]++
			}
		}
	}
	return n
}
