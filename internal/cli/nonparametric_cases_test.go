package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

// symmetricBids returns bids of 2 to 5 bidders whose costs are uniform from 1 to 2, times an auction's
// size and a shock. Their types mean nothing, and their reserve, if they have one, never binds.
func symmetricBids(auctions int, shock float64, reserve bool) string {
	var text strings.Builder
	text.WriteString("auction,bidder,type,bid,estimate,region" + map[bool]string{true: ",reserve"}[reserve] + "\n")
	for auction := range auctions {
		stream := random.New(1, "symmetric bids", auction, 0)
		n, size, factor := 2+stream.IntN(4), 1+stream.Float64(), math.Exp(shock*stream.NormFloat64())
		for bidder := range n {
			cost := 1 + stream.Float64()
			fmt.Fprintf(&text, "%d,f%d,%c,%v,%v,%d%s\n", auction, bidder, 'a'+stream.IntN(2),
				size*factor*(cost+(2-cost)/float64(n)), 1.5*size, auction%2, map[bool]string{true: ",5"}[reserve])
		}
	}
	return text.String()
}

func nonparametricSummary(t *testing.T, arguments string) (summary run.Summary) {
	t.Helper()
	if err := json.Unmarshal([]byte(expectLowbid(t, 0, "fit nonparametric --json "+arguments).stdout), &summary); err != nil {
		t.Fatal(err)
	}
	return summary
}

func TestNonparametricIgnoresAnIdleReserveAndMeaninglessTypes(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "plain.csv", symmetricBids(300, 0, false))
	putFile(t, "reserve.csv", symmetricBids(300, 0, true))
	plain := nonparametricSummary(t, "plain.csv --bootstrap 40 --out plain")
	nonparametricSummary(t, "reserve.csv --bootstrap 40 --out reserve")
	nonparametricSummary(t, "reserve/study.toml --out again")
	for _, other := range []string{"reserve", "again"} {
		if fileText(t, "plain/summary.csv") != fileText(t, other+"/summary.csv") {
			t.Errorf("an idle reserve changed the summary of %s", other)
		}
	}
	requireText(t, strings.Join(plain.Warnings, " "), "cannot be told apart")
	requireText(t, fileText(t, "plain/summary.csv"), "inefficient_share,0,0,0,0,0,true")

	expectLowbid(t, 0, "counterfactual plain subsidy --subsidy a=0 --subsidy b=0")
	const table = "plain/counterfactuals/subsidy.csv"
	header, _, _ := strings.Cut(fileText(t, table), "\n")
	for name := range strings.SplitSeq(header, ",") {
		if strings.Contains(name, "_change") && slices.ContainsFunc(numberColumn(t, table, name), func(x float64) bool { return x != 0 }) {
			t.Errorf("a subsidy of nothing has a %s of %v", name, numberColumn(t, table, name))
		}
	}

	clustered := nonparametricSummary(t, "plain.csv --bootstrap 40 --cluster region --out clustered")
	requireText(t, strings.Join(clustered.Warnings, " "), "only 2 clusters")
	if !plain.Resamplings[0].Reliable || clustered.Resamplings[0].Reliable {
		t.Errorf("the bootstraps are %+v and, in two clusters, %+v", plain.Resamplings, clustered.Resamplings)
	}
}

func TestNonparametricAllowsForACommonFactor(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "bids.csv", symmetricBids(700, 0.2, false))
	summary := nonparametricSummary(t, "bids.csv --bootstrap 40 --out run")
	for name, truth := range map[string]float64{"winner_markup_median": 0.156, "sigma_u": 0.2} {
		e := summary.Estimates[slices.IndexFunc(summary.Estimates, func(e run.Estimate) bool { return e.Name == name })]
		check.Absolute(t, name, float64(e.Mean), truth, 0.02)
	}
	costs, lower := numberColumn(t, "run/costs.csv", "cost"), numberColumn(t, "run/costs.csv", "cost_q2.5")
	for i, upper := range numberColumn(t, "run/costs.csv", "cost_q97.5") {
		if !(lower[i] <= costs[i] && costs[i] <= upper) {
			t.Fatalf("the cost %v has the interval %v to %v", costs[i], lower[i], upper)
		}
	}
	const table = "run/counterfactuals/second-price.csv"
	expectLowbid(t, 0, "counterfactual run second-price")
	check.Absolute(t, "the saving of a second price", numberColumn(t, table, "payment_change")[1], 0, 1e-12)

	// The second lowest of n costs averages 1 + 2/(n + 1), and the factor exp(0.02).
	putFile(t, "other.csv", "auction,bidder,type,estimate\nx,f0,a,150\nx,f1,b,150\nx,f2,b,150\n")
	expectLowbid(t, 0, "counterfactual run second-price --data other.csv")
	check.Relative(t, "another auction's payment", numberColumn(t, table, "total_payment")[0], 150*math.Exp(0.02), 0.04)
}
