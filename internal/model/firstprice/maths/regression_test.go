package maths

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

func TestRegressionGradientMatchesDifferences(t *testing.T) {
	p, _ := testPosterior(t, 5, variants["real, covariates"])
	r := newRegression(p.Design)
	x := r.start()
	for i := range x {
		x[i] += 0.1 * math.Cos(float64(i))
	}
	grad, spare := make([]float64, len(x)), make([]float64, len(x))
	r.at(x).score(2, grad)
	for i := range x {
		up, down := slices.Clone(x), slices.Clone(x)
		up[i], down[i] = x[i]+1e-5, x[i]-1e-5
		check.Close(t, fmt.Sprint("coordinate ", i), grad[i], (r.at(up).score(2, spare)-r.at(down).score(2, spare))/2e-5, 2e-3, 2e-3)
	}
}

// On normal log bids the best predictive density is known, and the regression can come near it.
func TestRegressionNearsTheTrueDensity(t *testing.T) {
	const auctions, common, own = 400, 0.2, 0.1
	data, rng, truth := &bids.Dataset{Types: []string{"a"}, Scale: bids.EstimateScale}, rand.New(rand.NewPCG(1, 1)), 0.0
	for i := range auctions {
		a, n, u := bids.Auction{Estimate: 1000 * math.Exp(rng.NormFloat64())}, float64(2+i%4), common*rng.NormFloat64()
		var sum, squares float64
		for range int(n) {
			miss := u + own*rng.NormFloat64()
			amount := a.Estimate * math.Exp(miss-0.1*math.Log(n))
			a.Bids = append(a.Bids, bids.Bid{Amount: amount})
			sum, squares, truth = sum+miss, squares+miss*miss, truth-math.Log(amount*own*math.Sqrt(2*math.Pi))
		}
		ratio := common * common / (own * own)
		truth -= math.Log1p(n*ratio)/2 + (squares-sum*sum*ratio/(1+n*ratio))/(2*own*own)
		data.Auctions = append(data.Auctions, a)
	}
	d, err := NewDesign(releasedDesign(), data)
	if err != nil {
		t.Fatal(err)
	}
	r, got := newRegression(d), 0.0
	for fold := range Folds {
		scores := make([]float64, auctions/Folds)
		r.predict(t.Context(), fold, scores)
		got += sample.Mean(scores) * auctions / Folds
	}
	// Eleven parameters, and tails that never quite become normal, cost a few points. The start is 100 behind.
	check.Absolute(t, "score", got, truth-8, 12)
}
