package cli

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

var (
	rangeDatasets = flag.Int("range-datasets", 0, "data sets of each design in the study of sensitivity's range")
	rangeAuctions = flag.Int("range-auctions", 300, "auctions in each")
)

// neutralMarket has 2 to 7 like, neutral bidders with log-normal costs. log u rises by shift with log bidders.
type neutralMarket struct{ shift float64 }

const logCostSpread = 0.15

// bid is the equilibrium's: b(c) = c + ∫ (S(x)/S(c))^(n−1) dx, from c up.
func (neutralMarket) bid(cost float64, bidders int) float64 {
	survival := func(x float64) float64 { return math.Erfc(math.Log(x) / logCostSpread / math.Sqrt2) }
	const step = 0.002
	bid := cost
	for x, chance := cost+step/2, 1.0; chance > 1e-7; x += step {
		chance = math.Pow(survival(x)/survival(cost), float64(bidders-1))
		bid += step * chance
	}
	return bid
}

// auction returns the bids over the estimate, and the winner's markup as a share of its bid.
func (m neutralMarket) auction(rng *rand.Rand) (bids []float64, markup float64) {
	bidders, lowest := 2+rng.IntN(6), math.Inf(1)
	u := math.Exp(0.1*rng.NormFloat64() + m.shift*math.Log(float64(bidders)/4))
	for range bidders {
		cost := math.Exp(logCostSpread * rng.NormFloat64())
		bid := m.bid(cost, bidders)
		bids = append(bids, u*bid)
		if cost < lowest {
			lowest, markup = cost, 1-cost/bid
		}
	}
	return bids, markup
}

// simulate writes bids.csv, and returns its winners' median markup.
func (m neutralMarket) simulate(t *testing.T, dataset int) float64 {
	var text strings.Builder
	var markups []float64
	text.WriteString("auction,bid,estimate\n")
	rng := random.New(1, "the range's study", dataset, 0)
	for auction := range *rangeAuctions {
		bids, markup := m.auction(rng)
		markups = append(markups, markup)
		for _, bid := range bids {
			fmt.Fprintf(&text, "%d,%.2f,1000000\n", auction, 1e6*bid)
		}
	}
	putFile(t, "bids.csv", text.String())
	return sample.Median(markups)
}

// Where dear projects draw more bids, bids fall little with competition, which the base fit takes for risk aversion.
func TestTheRangeHoldsTheTruth(t *testing.T) {
	if *rangeDatasets == 0 {
		t.Skip("make study-sensitivity runs this")
	}
	for name, market := range map[string]neutralMarket{"confounded": {0.08}, "true": {0}} {
		t.Run(name, func(t *testing.T) {
			held := 0
			for dataset := range *rangeDatasets {
				t.Chdir(t.TempDir())
				truth := market.simulate(t, dataset)
				expectLowbid(t, 0, "fit first-price bids.csv --policy second-price --sensitivity --out run")
				rows := map[string][2]float64{}
				for _, row := range records(t, "run/sensitivity.csv") {
					rows[row["specification"]+" "+row["quantity"]] = [2]float64{numberIn(row, "q2.5"), numberIn(row, "q97.5")}
				}
				own, markup, effect := rows["base winner_markup_median"], rows["range winner_markup_median"], rows["range payment_change"]
				t.Logf("truth %.4f, base %.4f, range %.4f: %.1f times as wide, ending at %.2f of the truth; second price %.4f", truth, own, markup,
					(markup[1]-markup[0])/(own[1]-own[0]), markup[1]/truth, effect)
				// Among neutral bidders the effect is zero to within the solver's tolerance.
				if markup[0] <= truth && truth <= markup[1] && effect[0] <= 1e-4 && effect[1] >= -1e-4 {
					held++
				}
			}
			if 8*held < 7**rangeDatasets {
				t.Errorf("the range held the truth in %d of %d data sets", held, *rangeDatasets)
			}
		})
	}
}
