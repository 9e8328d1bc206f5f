package cli

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"html"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// toyCosts takes each markup to be sigma times the bid, so that sums of draws can be checked against the draws' files.
func toyCosts(auctions []bids.Auction, draws []mcmc.Draw) model.Costs {
	var sigmas []float64
	for _, draw := range draws {
		sigmas = append(sigmas, math.Exp(draw.Position[0]))
	}
	costs := model.Costs{
		Winners: make([]int, len(auctions)), Draws: len(draws),
		Markup: func(draw, auction int) float64 { return sigmas[draw] * auctions[auction].Bids[0].Amount },
		Write: func(row model.Row) error {
			row.CostsHeader("cost")
			for _, a := range auctions {
				for _, b := range a.Bids {
					markup, none := sample.Mean(sigmas)*b.Amount, math.NaN()
					row(a.ID, b.Bidder, b.Type, b.Amount, b.Amount-markup, markup, none, none, none, none)
				}
			}
			return nil
		},
	}
	for _, a := range auctions {
		costs.IDs = append(costs.IDs, a.ID)
	}
	return costs
}

func (*toyStudy) ReadOther(paths []string, fitted func(any) error) (*model.Data, error) {
	var data bids.Dataset
	if err := fitted(&data); err != nil {
		return nil, err
	}
	other, err := data.ReadLettings(paths, bids.FirstPrice())
	if err != nil {
		return nil, err
	}
	return model.DataOf(other), nil
}

func (s *toyStudy) ReadLettings(paths []string, fitted func(any) error) (*model.Data, error) {
	return s.ReadOther(paths, fitted)
}

// Predict draws each lowest bid evenly between 0.5 and 1.5 times the estimate.
func (*toyStudy) Predict(_ context.Context, session model.Session) (*model.Prediction, error) {
	var data bids.Dataset
	p := &model.Prediction{Draws: 1001, LowBid: func(draw, letting int) float64 {
		return data.Auctions[letting].Estimate * (0.5 + float64(draw)/1000)
	}}
	err := session.Scenario().Other(&data)
	for _, a := range data.Auctions {
		p.IDs = append(p.IDs, a.ID)
	}
	return p, err
}

// enterAgencyFolder has 60 auctions of two bids, in two districts and three years, and one of a single bid.
func enterAgencyFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	text, stream := "auction,bidder,type,bid,estimate,district,let date\n", random.New(1, "agency", 0, 0)
	for auction := range 60 {
		estimate := 1000 * (1 + auction%7)
		for k, name := range []string{"large", "small"} {
			bid := float64(estimate) * math.Exp(0.2*float64(k)+0.1*stream.NormFloat64())
			text += fmt.Sprintf("%d,%s firm,%s,%.2f,%d,%s,%d-03-15\n", auction, name, name, bid, estimate, []string{"north", "south"}[auction%2], 2019+auction%3)
		}
	}
	putFile(t, "bids.csv", text+"99,large firm,large,5000,5000,north,2021-03-15\n")
}

func records(t *testing.T, path string) (rows []map[string]string) {
	t.Helper()
	all, err := csv.NewReader(strings.NewReader(fileText(t, path))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, cells := range all[1:] {
		row := map[string]string{}
		for k, name := range all[0] {
			row[name] = cells[k]
		}
		rows = append(rows, row)
	}
	return rows
}

func numberIn(row map[string]string, column string) float64 {
	x, err := strconv.ParseFloat(row[column], 64)
	if err != nil {
		return math.NaN()
	}
	return x
}

func decoded[T any](t *testing.T, out toyOutput) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(out.stdout), &value); err != nil {
		t.Fatal(err, out.stdout)
	}
	return value
}

func TestTotalsAreSumsOverCostsAndOverDraws(t *testing.T) {
	enterAgencyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --draws 100 --out run")
	var sigmas []float64
	for chain := range 4 {
		sigmas = append(sigmas, numberColumn(t, fmt.Sprintf("run/draws/chain-%d.csv", chain+1), "sigma")...)
	}
	spending, markups := map[string]float64{}, map[string]float64{}
	for _, row := range records(t, "run/costs.csv") {
		if row["winner"] == "true" && numberIn(row, "estimate") >= 1000 {
			spending[row["district"]] += numberIn(row, "bid")
			markups[row["district"]] += numberIn(row, "markup")
		}
	}
	type totals struct{ Groups []map[string]any }
	groups := decoded[totals](t, expectToy(t, 0, "summary run --by district --json")).Groups
	if len(groups) != 2 {
		t.Fatal(groups)
	}
	sigma := sample.Summarize(sigmas)
	for _, g := range groups {
		name := g["group"].(string)
		for key, want := range map[string]float64{
			"auctions": 30, "spending": spending[name], "markup": markups[name], "markup_q2.5": sigma.Lower * spending[name],
			"markup_q97.5": sigma.Upper * spending[name], "left_out_spending": map[string]float64{"north": 5000}[name],
		} {
			check.Close(t, name+" "+key, g[key].(float64), want, 1e-9, 1e-9)
		}
	}
	for by, want := range map[string]string{"year": "2020 ", "size": "under 2,000", "bidders": "\n2  ", "firm": "small firm"} {
		requireText(t, expectToy(t, 0, "summary run --by "+by).stdout, want, "left out 1 auctions worth 5,000")
	}
	requireText(t, expectToy(t, 2, "summary run --by distrct").stderr, "did you mean")
}

func TestScenariosPickBreakDownAndStandSideBySide(t *testing.T) {
	enterAgencyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --draws 20 --out run")
	putFile(t, "next.csv", "auction,bidder,type,bid,estimate\nA,large firm,large,9,10\nA,small firm,small,11,10\n")
	var running sync.WaitGroup
	for _, flags := range []string{"--by district", "--where district=north --name north", "--data next.csv --name next"} {
		running.Go(func() {
			out := runToy(t.Context(), "counterfactual run discount --grid 0.5 "+flags)
			if out.code != 0 || !strings.Contains(out.stderr, "not converged") || !strings.Contains(out.stdout, "Every auction ends in an award") {
				t.Errorf("%s: %+v", flags, out)
			}
		})
	}
	running.Wait()
	change := func(name string) float64 {
		return numberIn(records(t, "run/counterfactuals/"+name+".csv")[1], "total_payment_change")
	}
	by, sum := records(t, "run/counterfactuals/discount-by.csv"), 0.0
	for _, row := range records(t, "run/counterfactuals/discount-auctions.csv") {
		sum += numberIn(row, "payment_change")
	}
	check.Relative(t, "the auctions' sum", sum, change("discount"), 1e-12)
	check.Relative(t, "the north", numberIn(by[0], "payment_change"), change("north"), 1e-12)
	check.Relative(t, "other auctions", change("next"), 10*numberIn(records(t, "run/counterfactuals/discount.csv")[1], "payment_change"), 1e-12)
	page := fileText(t, "run/report.html")
	requireText(t, page, "Policy: discount", "Policy: next", "Policy: north")
	if count := strings.Count(page, "not converged"); count < 4 {
		t.Errorf("the fit's warning stands %d times in a report of three policies", count)
	}
	for flags, want := range map[string]string{
		"--where district=west": "keeps none", "--by distrct": "did you mean", "--name ../up": "cannot name a file",
		"--name fit": "kept for other", "--name North": "only in case", "--data absent.csv": "absent.csv",
	} {
		requireText(t, expectToy(t, 2, "counterfactual run discount "+flags).stderr, want)
	}

	// The study file makes every result again, wherever the project has moved.
	moved := t.TempDir()
	if err := os.CopyFS(moved, os.DirFS(".")); err != nil {
		t.Fatal(err)
	}
	putFile(t, "bids.csv", "gone")
	expectToy(t, 0, "fit "+moved+"/run/study.toml --out again")
	for _, name := range []string{"discount", "discount-by", "north-auctions", "next"} {
		if file := "/counterfactuals/" + name + ".csv"; fileText(t, "again"+file) != fileText(t, "run"+file) {
			t.Errorf("%s came out differently", name)
		}
	}
}

func TestAFitRunsItsPolicies(t *testing.T) {
	enterAgencyFolder(t)
	putFile(t, "study.toml", "model = 'toy'\ndata = ['bids.csv']\ndraws = 20\npolicy = ['discount --grid 0.5', 'discount --grid 2:1:1 --name bad', 'discount --name b']")
	requireText(t, expectToy(t, 2, "fit study.toml --out run").stderr, "policy bad")
	if policies := toySummary(t, "run").Counterfactuals; !slices.Equal(policies, []string{"discount", "b"}) {
		t.Errorf("a mistake in one policy left %v", policies)
	}
	expectToy(t, 0, "resume run")
	// A policy that only came with a run's study file does not fail a fit that it does not suit.
	expectToy(t, 0, "counterfactual run discount --where district=south --name south")
	requireText(t, expectToy(t, 0, "fit run/study.toml --where district=north --out north").stderr, "policy south does not suit")
	for flags, want := range map[string]string{"--policy discont": "did you mean", "--policy discount --policy discount": "--name", "--vary mean=a": "did you mean"} {
		requireText(t, expectToy(t, 2, "fit toy bids.csv --out never "+flags).stderr, want)
	}
}

func TestSensitivitySpansWhatTheDataDoNotReject(t *testing.T) {
	enterAgencyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --policy discount --out run")
	requireText(t, fileText(t, "run/report.html"), "rests on one specification")
	expectToy(t, 4, "sensitivity run --vary seed=2,1 --vary type=nothing --max-time 1ns")
	requireText(t, expectToy(t, 0, "resume run").stderr, "type-nothing failed")
	printed := strings.Join(strings.Fields(expectToy(t, 0, "sensitivity run").stdout), " ")
	requireText(t, printed, "rejected", "failed", "over the 2 of 4 specifications", "stands under all 2")
	requireText(t, fileText(t, "run/sensitivity.csv"), "specification,policy,value,quantity,mean,q2.5,q97.5,elpd_diff,se_diff,converged,kept\nbase,,,sigma,")
	for _, k := range [][3]string{{"", "", "sigma"}, {"discount", "0.8", "payment_change"}} {
		rows := map[string]map[string]string{}
		for _, row := range records(t, "run/sensitivity.csv") {
			if [3]string{row["policy"], row["value"], row["quantity"]} == k {
				rows[row["specification"]] = row
			}
		}
		at := func(name, column string) float64 { return numberIn(rows[name], column) }
		if len(rows) != 4 || rows["common"]["kept"] != "false" || !(at("common", "elpd_diff") < -20) ||
			at("range", "q2.5") != min(at("base", "q2.5"), at("seed-2", "q2.5")) || at("range", "q97.5") != max(at("base", "q97.5"), at("seed-2", "q97.5")) {
			t.Errorf("%v", rows)
		}
	}
	page := fileText(t, "run/report.html")
	if requireText(t, page, "specification curve"); strings.Contains(page, "rests on one") || strings.Index(page, "2 of 4") > strings.Index(page, "log-normal") {
		t.Error("the report does not lead with the range")
	}

	expectToy(t, 0, "fit toy bids.csv --means common --out common")
	requireSameResults(t, "common", "run/sensitivity/common")
	expectToy(t, 0, "fit run/study.toml --workers 1 --out again")
	if fileText(t, "again/sensitivity.csv") != fileText(t, "run/sensitivity.csv") {
		t.Error("the study file did not make the same range")
	}
	putFile(t, "bids.csv", fileText(t, "bids.csv")+"99,small firm,small,6000,5000,north,2021-03-15\n")
	requireText(t, expectToy(t, 2, "sensitivity run --vary seed=3").stderr, "no longer read as they did")

	requireText(t, expectToy(t, 0, "compare run common --estimates").stdout, "Spread of bids", "Effect of bids times 0.8", "-20.0%", "\n        ")
	requireText(t, expectToy(t, 0, "compare run common --estimates --format latex").stdout, `\toprule`, `Quantity & run & common`, `$-$20.0\%`, "\n & (")
	requireText(t, expectToy(t, 0, "compare run common --estimates --format csv").stdout, "Quantity,run,run low,run high,common,")

	expectToy(t, 0, "report run --brief --title <Roads> --currency $")
	brief := fileText(t, "run/brief.html")
	requireText(t, brief, "&lt;Roads&gt;", "<svg")
	requireText(t, html.UnescapeString(brief), "2019 to 2021", "The buyer paid $2", "less ($", "4 sets of assumptions were tried, and 2", "The main caveat", "worth $5,000")
}

func TestPredictDescribesAndScoresTheDraws(t *testing.T) {
	enterAgencyFolder(t)
	expectToy(t, 0, "fit toy bids.csv --draws 20 --out run")
	putFile(t, "next.csv", "auction,estimate\nA,1000\nB,3000\n")
	out := expectToy(t, 0, "predict run next.csv --out forecast.csv")
	requireText(t, strings.Join(strings.Fields(out.stdout), " "), "about 4,000 in all", "between 2,400 and 5,600")
	requireText(t, out.stderr, "not converged")
	requireText(t, fileText(t, "forecast.csv"), "auction,estimate,low_bid,low_bid_q2.5,low_bid_q10,low_bid_q90,low_bid_q97.5,chance_above_estimate\nA,1000,1000,525,600,1400,1475,0.49")
	putFile(t, "came.csv", "auction,bidder,type,bid,estimate\nA,large firm,large,1000,1000\nB,large firm,large,1450,1000\nC,large firm,large,400,1000\nC,small firm,small,900,1000\n")
	type scored struct {
		Score struct {
			Within80  float64 `json:"within_80"`
			Surprises []struct{ Auction string }
		}
	}
	score := decoded[scored](t, expectToy(t, 0, "predict run came.csv --out forecast.csv --json")).Score
	if score.Within80 != 1.0/3 || len(score.Surprises) != 1 || score.Surprises[0].Auction != "C" {
		t.Errorf("%+v", score)
	}
	requireText(t, expectToy(t, 2, "predict run next.csv --out bids.csv").stderr, "no earlier forecast")
}
