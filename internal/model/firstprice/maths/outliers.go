package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// setWideDensities gives an outlier independent log bids from a Cauchy
// distribution with the median and the robust spread of all log bids.
// Where single bids may stray, an outlier is instead an auction whose bids are off together.
func (d *Design) setWideDensities() {
	var logs []float64
	for _, a := range d.Auctions {
		for _, bid := range a.Bids {
			logs = append(logs, math.Log(bid))
		}
	}
	d.Level = sample.Mean(logs)
	slices.Sort(logs)
	centre := sample.Quantile(logs, 0.5)
	spread := max(0.05, sample.Quantile(logs, 0.75)-sample.Quantile(logs, 0.25))
	mass := math.Pi
	if d.Capped {
		mass = math.Pi/2 + math.Atan(-centre/spread)
	}
	for i := range d.Auctions {
		a := &d.Auctions[i]
		if d.Strays {
			a.Wide = d.offTogether(a, centre, spread) - math.Log(mass)
			continue
		}
		for _, bid := range a.Bids {
			z := (math.Log(bid) - centre) / spread
			a.Wide -= math.Log(mass * spread * (1 + z*z) * bid)
		}
	}
}

// offTogether is the log density, but for the Cauchy's mass, of bids whose level alone is Cauchy and whose
// distances from each other are normal. One odd bid is then far likelier a stray than a sign of an outlier.
// Under a cap the level is the highest log bid, which keeps them all below it, and otherwise their mean.
func (d *Design) offTogether(a *Auction, centre, spread float64) float64 {
	logs, n := a.logBids(), float64(len(a.Bids))
	mean, level := sample.Mean(logs), slices.Max(logs)
	if !d.Capped {
		level = mean
	}
	sum := -math.Log(spread+(level-centre)*(level-centre)/spread) - (n-1)*math.Log(spread*math.Sqrt(2*math.Pi))
	for _, log := range logs {
		sum -= numeric.Power((log-mean)/spread, 2) / 2
	}
	return sum - math.Log(n)/2 - n*mean
}

func (a *Auction) logBids() []float64 {
	logs := make([]float64, len(a.Bids))
	for i, bid := range a.Bids {
		logs[i] = math.Log(bid)
	}
	return logs
}

// mix adds the chance of an outlier to the model's log density, and returns the
// result and the probability that the auction follows the model.
func (e *evaluator) mix(a *Auction, own float64) (logDensity, follows float64) {
	if e.Outliers == 0 {
		return own, 1
	}
	higher := max(own, a.Wide)
	model, wide := (1-e.Outliers)*math.Exp(own-higher), e.Outliers*math.Exp(a.Wide-higher)
	return higher + math.Log(model+wide), model / (model + wide)
}
