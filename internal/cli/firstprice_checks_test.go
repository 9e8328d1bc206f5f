package cli

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

const lettingsSpec = `model = "first-price"
sigma_u = 0.08
lineups = [[2], [3], [4], [6]]
market = { estimate = true, sizes = [100000] }
[[type]]
bidders = 2
cost = { family = "peaked", location = 1, width = 0.12, high = 2 }
`

// rewriteBids writes bids.csv with each bid changed, given its auction's place, its own and their number.
func rewriteBids(t *testing.T, path string, change func(auction, place, count int, bid float64) float64) {
	t.Helper()
	text, auctions := "auction,bidder,bid,estimate\n", map[string][]float64{}
	for _, line := range strings.Split(strings.TrimSpace(fileText(t, "bids.csv")), "\n")[1:] {
		cells := strings.Split(line, ",")
		bid, _ := strconv.ParseFloat(cells[3], 64)
		auctions[cells[0]] = append(auctions[cells[0]], bid)
	}
	for auction := range len(auctions) {
		bids := auctions[strconv.Itoa(auction+1)]
		for place, bid := range bids {
			text += fmt.Sprintf("%d,f%d,%.2f,100000\n", auction, place, change(auction, place, len(bids), bid))
		}
	}
	putFile(t, path, text)
}

func TestFirstPriceChecksFireOnlyOnWrongModels(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "spec.toml", lettingsSpec)
	expectLowbid(t, 0, "simulate spec.toml --auctions 240 --out bids.csv")
	rng := rand.New(rand.NewPCG(1, 1))
	for name, change := range map[string]func(auction, place, count int, bid float64) float64{
		"honest": func(_, _, _ int, bid float64) float64 { return bid },
		// In every other round of lineups a ring's winner asks a high price, and the others cover it.
		"cartel": func(auction, place, _ int, bid float64) float64 {
			if auction/4%2 == 0 {
				return bid
			}
			return 125000 * (1 + float64(min(place, 1))*(0.04+0.02*rng.Float64()))
		},
		// Dear projects draw more bidders, which no equilibrium at one level of costs can mimic.
		"selected": func(_, _, count int, bid float64) float64 { return bid * (1 + 0.08*float64(count)) },
	} {
		rewriteBids(t, name+".csv", change)
		out := expectLowbid(t, 0, "fit first-price "+name+".csv --terms 3 --chains 1 --warmup 30 --draws 100 --sampler nuts --out "+name)
		if warned := strings.Contains(out.stderr, "does not reproduce"); warned != (name != "honest") {
			t.Errorf("%s:\n%s", name, out.stderr)
		}
	}
}
