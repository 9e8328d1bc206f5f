package firstprice

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	sealedmaths "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// maxShift is the effect of the numerics on a posterior mean, in standard
// deviations, that is worth a warning.
const maxShift = 0.05

// over returns a function of the position under every draw.
func (f *fitted) over(of func(x []float64) float64) (values []float64) {
	for _, chain := range f.posterior.Chains {
		for _, draw := range chain {
			values = append(values, of(draw.Position))
		}
	}
	return values
}

// manyStrays is a share of stray bids that is too large to pass for slips and oddities.
const manyStrays = 0.15

func (f *fitted) warnings(costs []auctionCosts, shift float64, misfits []string) (warnings report.Warnings) {
	if len(misfits) > 0 {
		warnings.Addf(len(misfits) > 2, "The model does not reproduce the bids: %s. Costs and policy effects rest on bidders playing its equilibrium, "+
			"which collusion, a price floor or a missing covariate would break.", strings.Join(misfits, "; "))
	}
	taken := outlierCount(costs)
	if expected := f.Outliers * float64(len(costs)); float64(taken) > 3*expected+3 {
		warnings.Addf(10*taken > len(costs), "%d of %d auctions were taken for outliers, where about %.0f were expected: the model cannot give their bids. outliers.csv lists them.", taken, len(costs), expected)
	}
	if f.Strays {
		shares := sample.Summarize(f.over(func(x []float64) float64 { return sealedmaths.NewStrays(f.StrayCoordinates(x), 0, 0).Share }))
		if shares.Mean > manyStrays && shares.Mean > 3*shares.SD {
			warnings.Addf(shares.Mean > 2*manyStrays, "The model does not reproduce the bids by its equilibrium: it takes %s of them for strays. "+
				"Collusion, a price floor or a missing type of bidder would do that. costs.csv marks them.", report.Percent.Say(shares))
		}
	}
	for _, doubt := range f.priorDoubts() {
		warnings.Addf(false, "%s", doubt)
	}
	lineups := slices.CompactFunc(f.Groups(), func(a, b maths.Group) bool { return slices.Equal(a.Lineup, b.Lineup) })
	if len(lineups) == 1 && f.LawAt > f.RiskAt {
		warnings.Addf(true, "Every auction has the same bidders by type. Risk aversion is told from costs by how bids change with the competition, "+
			"so here it rests on the form of the cost densities alone. Consider --risk neutral.")
	}
	if shift > maxShift && !f.PointLaw() {
		warnings.Addf(shift > 1, "Twice the numerical resolution would move a posterior mean by about %.2f of its standard deviation. Fit again with --resolution %d to see.", shift, min(2*f.Resolution, maxResolution))
	}
	return warnings
}

func outlierCount(costs []auctionCosts) (count int) {
	for i := range costs {
		if costs[i].isOutlier() {
			count++
		}
	}
	return count
}

// priorDoubts names the parameters whose posterior repeats the prior or piles up at a bound.
func (f *fitted) priorDoubts() (doubts []string) {
	bounded := func(name string, i int, top float64, remedy string) {
		shares := sample.Sorted(f.over(func(x []float64) float64 { return maths.Share(x[i]) }))
		switch median := sample.Quantile(shares, 0.5); {
		case math.Sqrt(12*sample.Variance(shares)) > 0.8:
			doubts = append(doubts, fmt.Sprintf("The posterior of %s is nearly as wide as its prior, uniform from 0 to %.2g: the data say little about it.", name, top))
		case median > 0.95:
			doubts = append(doubts, fmt.Sprintf("The posterior of %s piles up at its upper bound, %.2g: the bound, not the data, sets its value.", name, top))
		case median < 0.05:
			doubts = append(doubts, fmt.Sprintf("The posterior of %s piles up at 0.%s", name, remedy))
		}
	}
	names := f.Names()
	for i := f.RiskAt; i < f.LawAt; i++ {
		if f.RiskPrior(f.estimatedRisks()[i-f.RiskAt]).SD == 0 {
			bounded(names[i-f.RiskAt], i, maths.MaxRiskAversion, "")
		}
	}
	without := " The likelihood then has cliffs, which cause divergences. To check the other estimates, fit again with --heterogeneity none --warmup 2000, which is slow."
	if f.Strays {
		without = " The data show no common factor, and --heterogeneity none fits them with less."
	}
	switch f.Kind {
	case maths.PublishedLaw:
		bounded("sigma_u", f.LawAt, maths.MaxSigma, without)
	case maths.FlexibleLaw:
		bounded("sigma_u", f.LawAt, 1, without)
	case maths.LogLaw, maths.SplitLaw:
		if sample.Mean(f.over(func(x []float64) float64 { return math.Exp(x[f.LawAt+1]) })) < 0.02 {
			doubts = append(doubts, "The posterior of sigma_u piles up at 0."+without)
		}
	default:
	}
	// The higher Legendre terms are meant to stay near their prior; the first is not.
	normal := func(name string, i int, deviation float64) {
		if values := f.over(func(x []float64) float64 { return x[i] }); math.Sqrt(sample.Variance(values)) > 0.8*deviation {
			doubts = append(doubts, fmt.Sprintf("The posterior of %s is nearly as wide as its prior: the data say little about it.", name))
		}
	}
	for k, name := range f.Types {
		if !f.Pooled && !f.Peaked {
			normal("the costs of type "+name, k*f.Terms, f.PriorScale*sealedmaths.Deviation(0))
		}
		for j, r := range f.Shaping {
			normal(fmt.Sprintf("shape_effect[%s,%s]", name, r.Name), f.ShapingAt+k*len(f.Shaping)+j, f.PriorOf(f.ShapingAt).SD)
		}
	}
	for j, r := range f.Scaling {
		normal("scale_effect["+r.Name+"]", f.ScalingAt+j, f.PriorOf(f.ScalingAt).SD)
	}
	return doubts
}
