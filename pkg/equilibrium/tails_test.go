package equilibrium

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

// tailed is a distribution with its quantiles in closed form, by normal score.
type tailed struct {
	Distribution
	atScore func(z float64) float64
}

func logNormal(mu, sigma float64) tailed {
	support := dist.Interval{Low: math.Exp(mu - 6*sigma), High: math.Exp(mu + 6*sigma)}
	above := dist.NormalMass(6, math.Inf(1))
	return tailed{dist.NewLogNormal(mu, sigma, support), func(z float64) float64 {
		cut := above + (1-2*above)*dist.NormalMass(math.Abs(z), math.Inf(1))
		return math.Exp(mu + sigma*math.Copysign(distuv.UnitNormal.Quantile(cut), z))
	}}
}

// pareto has a survival proportional to x^−shape − High^−shape.
type pareto struct {
	dist.Interval
	shape float64
}

func (p pareto) At(x float64) (survival, density, slope float64) {
	cut, power := math.Pow(p.Low/p.High, p.shape), math.Pow(p.Low/x, p.shape)
	density = p.shape * power / x / (1 - cut)
	return -power * math.Expm1(p.shape*math.Log(x/p.High)) / (1 - cut), density, -density * (p.shape + 1) / x
}

func newPareto(low, high, shape float64) tailed {
	cut := math.Pow(low/high, shape)
	return tailed{pareto{dist.Interval{Low: low, High: high}, shape}, func(z float64) float64 {
		return low * math.Pow(cut+(1-cut)*dist.NormalMass(z, math.Inf(1)), -1/shape)
	}}
}

// mirrored makes a seller's cost of a buyer's value.
func (d tailed) mirrored() tailed {
	return tailed{dist.Mirrored{Of: d.Distribution}, func(z float64) float64 { return -d.atScore(-z) }}
}

// orderMeans returns the means of the lowest and second lowest of n draws, by the trapezoidal rule in normal scores.
func (d tailed) orderMeans(n float64) (lowest, second float64) {
	const step = 0.02
	for z := -10.0; z < 10; z += step {
		above, below := dist.NormalMass(z, math.Inf(1)), dist.NormalMass(math.Inf(-1), z)
		part := step * n * dist.NormalDensity(z) * d.atScore(z)
		lowest += part * math.Pow(above, n-1)
		second += part * (n - 1) * below * math.Pow(above, n-2)
	}
	return lowest, second
}

func randomTail(rng *rand.Rand, usePareto, sale bool) tailed {
	scale := 3 * rng.NormFloat64()
	d := logNormal(scale, 0.5+3.5*rng.Float64())
	if usePareto {
		d = newPareto(math.Exp(scale), math.Exp(scale)*math.Pow(10, 2+7*rng.Float64()), 0.5+2.5*rng.Float64())
	}
	if sale {
		return d.mirrored()
	}
	return d
}

func totals(s *Solution) (chance, payment, cost float64) {
	s.Awards(func(a Award) {
		chance, payment, cost = chance+a.Probability, payment+a.Probability*a.Bid, cost+a.Probability*a.Cost
	})
	return chance, payment, cost
}

// The payment is the mean of the second-best cost, and the best cost bids the mean of its best rival's.
func TestHeavyTailsKeepRevenueEquivalence(t *testing.T) {
	for i := *firstGame; i < *firstGame+*games/3; i++ {
		rng := rand.New(rand.NewPCG(20, uint64(i)))
		d, bidders := randomTail(rng, i&1 == 1, i&2 == 2), 2+rng.IntN(3)*rng.IntN(6)
		game := Game{Types: []Type{{Bidders: bidders, Cost: d}}}
		if i&4 == 4 { // two types that are alike take the solver's general path
			game.Types = []Type{{Bidders: 1, Cost: d}, {Bidders: bidders - 1, Cost: d}}
		}
		name := fmt.Sprintf("game %d, %d of %+v", i, bidders, d.Distribution)
		solution, err := new(Solver).Solve(game)
		if err == nil {
			err = solution.Certify()
		}
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		chance, payment, cost := totals(solution)
		lowest, second := d.orderMeans(float64(bidders))
		bestRival, _ := d.orderMeans(float64(bidders - 1))
		check.Absolute(t, name+": the chance of an award", chance, 1, 1e-6)
		check.Relative(t, name+": the payment", payment, second, 1e-5)
		check.Relative(t, name+": the winner's cost", cost, lowest, 1e-5)
		check.Relative(t, name+": the best bid", solution.LowestBid(0), bestRival, 1e-5)
	}
}

func TestIdentitiesSeeWhatRegretDoesNot(t *testing.T) {
	// Solved in money, this sale has a regret of 4e-7, and a payment of 0.002 for 3.05.
	game := Game{Types: []Type{{Bidders: 2, Cost: logNormal(0, 3).mirrored()}}}
	solution, err := new(Solver).solveIn(warp{}, game, nil)
	if err != nil || !(solution.Regret() < maxMiss) || !errors.Is(solution.Certify(), ErrNotCertified) {
		t.Errorf("the wrong solution must pass the regret and fail the certificate: error %v", err)
	}
}

func TestIdentitiesMeasureKnownFaults(t *testing.T) {
	// Bids of (1 + c)/2, raised by 0.01: the mean markup is 1/3, and only the payment and the top's markup move.
	raised := mustSolve(t, uniforms([]int{2}, 0)).Clone()
	for i := raised.curve.score(); i < len(raised.curve.knot); i += raised.curve.size {
		raised.curve.knot[i] += 0.01
	}
	miss := raised.Identities()
	check.Absolute(t, "the chances' miss", miss.Chances, 0, 1e-9)
	check.Relative(t, "the revenue's miss", miss.Revenue, 0.01/(1.0/3+0.01), 1e-6)
	check.Relative(t, "the envelope's miss", miss.Envelope, 0.01/(1.0/3+0.01), 0.02)

	// A curve that stops at cost c leaves out the chance that both costs are higher.
	short := mustSolve(t, uniforms([]int{2}, 0)).Clone()
	short.curve.resize(2, len(short.curve.mesh)/2)
	check.Absolute(t, "the missing chance", short.Identities().Chances, -math.Pow(1-short.curve.last()[0], 2), 1e-9)
}
