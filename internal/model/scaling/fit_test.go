package scaling

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

// truths gathers the true values from the rows of a simulation of scaling.toml.
type truths struct {
	efficiency map[string]float64 // by auction and bidder
}

func (v *truths) watch(row model.Row) model.Row {
	*v = truths{map[string]float64{}}
	return func(cells ...any) {
		if efficiency, isData := cells[len(cells)-1].(float64); isData {
			v.efficiency[fmt.Sprint(cells[0], "/", cells[1])] = efficiency
		}
		row(cells...)
	}
}

func (v *truths) values() map[string]float64 {
	all := slices.Sorted(maps.Values(v.efficiency))
	tolerance := 0.0
	for _, efficiency := range all {
		tolerance += 1 / (6e-5 * efficiency) / float64(len(all))
	}
	return map[string]float64{
		maths.EfficiencyMean: sample.Mean(all), maths.EfficiencySD: math.Sqrt(sample.Variance(all)),
		maths.RiskAversion:            1 / tolerance,
		"quantity_mean[log_value]":    0.01,
		"quantity_mean[item_feature]": 0.04, "quantity_log_sd[log_value]": -0.05, "quantity_log_sd[item_feature]": 0.1,
	}
}

func simulatedSession(t testing.TB, auctions int, seed uint64) (*memorySession, *truths) {
	s, v := newStudy(), new(truths)
	s.Components, s.QuantityDraws = 2, 50
	return newSession(t, s, func(row model.Row) error { return simulate(t.Context(), bridgesFile(), auctions, seed, v.watch(row)) }), v
}

// checkRecovery fits by both methods, GMM last. Zero is more than the tolerance from each truth.
// `make study-scaling` measures coverage.
func checkRecovery(t *testing.T, session *memorySession, v *truths) {
	t.Helper()
	for _, session.study.Method = range []string{methodBayes, methodGMM} {
		must(session.study.Fit(t.Context(), session))
		for name, want := range v.values() {
			if name == "quantity_mean[log_value]" {
				continue // too near zero for so few auctions
			}
			if e := session.estimate(name); !(math.Abs(e.Estimate-want) < 3*e.SE && e.SE < math.Abs(want)/4.5) {
				t.Errorf("%s by %s is %.4g ± %.2g, want %.4g", name, session.study.Method, e.Estimate, e.SE, want)
			}
		}
	}
}

func TestRecovery(t *testing.T) {
	session, v := simulatedSession(t, 60, 1)
	checkRecovery(t, session, v)
	// Taking out the bias must not part the summary's markup from those of the bids.
	markups := session.column("costs.csv", "markup_over_cost")
	if e := session.estimate(maths.MarkupMedian); !(math.Abs(e.Estimate-sample.Median(markups)) < 1e-9) {
		t.Errorf("the median markup is %v, but that of costs.csv is %v", e.Estimate, sample.Median(markups))
	}
	covered := 0.0
	for _, row := range session.files["costs.csv"][1:] {
		want, perCost := v.efficiency[fmt.Sprint(row[0], "/", row[1])], row[11].(float64)/row[4].(float64)
		covered += numeric.Indicator(row[6].(float64)*perCost < want && want < row[7].(float64)*perCost) / float64(len(v.efficiency))
	}
	if covered < 0.8 {
		t.Errorf("%.0f%% of the 95%% intervals of bids' costs cover", 100*covered)
	}
}

func michigan(t *testing.T, pattern string) []string {
	const folder = "../../../../shared/data/michigan"
	if _, err := os.Stat(folder); err != nil {
		t.Skip("the Michigan bid tabs are not at " + folder)
	}
	return must(filepath.Glob(filepath.Join(folder, pattern)))
}

func TestRecoveryOnMichigansItems(t *testing.T) {
	read, s := must(newStudy().Read(michigan(t, "2016-0[12]*"))).Clean.(*maths.Tabs), must(readSpec(bridgesFile()))
	settings, v, r := newStudy(), new(truths), rand.New(rand.NewPCG(1, 1))
	settings.Components, settings.QuantityDraws = 2, 50
	s.Bidders, s.EntryCost = 4, nil
	session := newSession(t, settings, func(row model.Row) error {
		row = v.watch(row)
		row(simulatedColumns...)
		for _, p := range read.Projects {
			var items []maths.SpecItem
			var features []float64
			for k, i := range p.Items {
				features = append(features, r.NormFloat64())
				items = append(items, s.Projects.Item(i.Name, i.Quantity, i.Value/i.Quantity, features[k]))
			}
			writeLetting(row, p.ID, must(s.Let(items, features, r)), s.Bidders, false)
		}
		return nil
	})
	checkRecovery(t, session, v)
	everyPolicySolves(t, session, maths.FixedEntry)
}

func TestMichiganAsItIs(t *testing.T) {
	s := newStudy()
	session := &memorySession{study: s, values: map[string][]byte{}, files: map[string][][]any{}, replicates: 20}
	_ = session.Save("data", must(s.Read(michigan(t, "2022-0[12]*"))).Clean)
	document := must(s.Fit(t.Context(), session))
	if !strings.Contains(document.Findings[1], "needs final quantities") || !strings.Contains(document.Warnings[0].Text, "conditional") {
		t.Errorf("findings %q, warnings %v", document.Findings, document.Warnings)
	}
	if losing := session.estimate(maths.WinnersLosing).Estimate; losing > 0.15 {
		t.Errorf("%v of the winners lose money", losing)
	}
	check.Relative(t, "the modelled payment", session.column("payments.csv", "modelled")[0], session.column("payments.csv", "actual")[0], 0.02)
	if _, _, err := (&lumpSum{newShared()}).Run(t.Context(), session); err == nil || !strings.Contains(err.Error(), "--risk-aversion") {
		t.Errorf("a policy without γ gave %v", err)
	}
}

// everyPolicySolves returns each setting's mean change in the payment.
func everyPolicySolves(t *testing.T, session *memorySession, entry string) map[string]float64 {
	t.Helper()
	p, changes := shared{Entry: entry}, map[string]float64{}
	for _, policy := range []model.Counterfactual{&lumpSum{p}, &renegotiation{"0.5", p}, &noRisk{p}, &minimumBid{"0.3", p}, &moralHazard{"0.5", p}} {
		table, _, err := policy.Run(t.Context(), session)
		if err != nil {
			t.Fatal(err)
		}
		for _, row := range table.Rows {
			at := func(column string) any { return row[slices.Index(table.Columns, column)] }
			if changes[row[1].(string)] = at("payment_change").(float64); at("unsolved") != 0 || at("auctions").(int) < 10*at("no_equilibrium").(int) {
				t.Errorf("%s: %v solved, %v without an equilibrium, %v unsolved", row[1], at("auctions"), at("no_equilibrium"), at("unsolved"))
			}
		}
	}
	return changes
}

func TestCounterfactuals(t *testing.T) {
	session, _ := simulatedSession(t, 40, 3)
	session.replicates = 0
	must(session.study.Fit(t.Context(), session))
	changes := everyPolicySolves(t, session, maths.EndogenousEntry)
	if !(changes["lump sum"] > changes["renegotiation of 0.5"] && changes["renegotiation of 0.5"] > 0 && changes["scaling with moral hazard"] > 0) {
		t.Errorf("insurance should pay and moral hazard cost, but the changes are %v", changes)
	}
	change := func(p shared) float64 {
		table, _, err := (&lumpSum{p}).Run(t.Context(), session)
		if row := must(table, err).Rows[1]; row[slices.Index(table.Columns, "auctions")] == 40 {
			return row[slices.Index(table.Columns, "median_change")].(float64)
		}
		return math.NaN()
	}
	// Two types give up the rise of γ with α, as an assumed γ does.
	twoTypes := change(shared{TwoTypes: true})
	check.Relative(t, "the change with two like types", twoTypes, change(shared{Entry: maths.FixedEntry, RiskAversion: session.estimate(maths.RiskAversion).Estimate}), 0.1)
	if crra := change(shared{Entry: maths.FixedEntry, Relative: 0.7, Wealth: 2e5}); !(crra < twoTypes) {
		t.Errorf("nearly neutral CRRA bidders change payments by %v, and averse ones by %v", crra, twoTypes)
	}
}

// TestFirmsAndFeatures plays given efficiencies and scores under known beliefs.
func TestFirmsAndFeatures(t *testing.T) {
	r, s := rand.New(rand.NewPCG(5, 5)), newStudy()
	session := newSession(t, s, func(row model.Row) error {
		row("auction", "bidder", "item", "quantity", "unit_cost", "unit_price", "expected_quantity", "quantity_sd", "bidder_feature")
		for auction := range 150 {
			lines := randomLines(r, 25)
			for firm, name := range []string{"a", "b"} {
				shocked, miles := slices.Clone(lines), 100*r.Float64()
				efficiency, tolerance := 1+0.1*float64(firm)+0.001*(miles-50)+0.05*r.NormFloat64(), 1e4+5e3*float64(firm)
				for i := range shocked {
					shocked[i].Value *= 1 + 0.1*r.NormFloat64()/efficiency
				}
				amounts := bestAmounts(shocked, 1.3*valueOf(lines), efficiency, 1/tolerance)
				for i, l := range lines {
					row(auction, name, i, 1, l.Value, amounts[i], l.Ratio, l.Deviation, miles)
				}
			}
		}
		return nil
	})
	for _, s.Method = range []string{methodGMM, methodBayes} {
		must(s.Fit(t.Context(), session))
		for name, want := range map[string][2]float64{ // the truth, and the most that its standard error may be
			"efficiency[a]": {1, 0.01}, "efficiency[b]": {1.1, 0.01}, "efficiency_slope[bidder_feature]": {0.001, 0.0002},
			"risk_tolerance[a]": {1e4, 500}, "risk_tolerance[b]": {1.5e4, 500},
		} {
			if e := session.estimate(name); !(math.Abs(e.Estimate-want[0]) < 3.5*e.SE && e.SE < want[1]) {
				t.Errorf("%s by %s is %.4g ± %.2g, want %.4g", name, s.Method, e.Estimate, e.SE, want[0])
			}
		}
	}
}

func TestTruthMatchesTheSimulation(t *testing.T) {
	v := new(truths)
	if err := simulate(t.Context(), bridgesFile(), 300, 1, v.watch(func(...any) {})); err != nil {
		t.Fatal(err)
	}
	for _, known := range must(truth(bridgesFile(), nil)) {
		check.Relative(t, known.Name, known.Value, v.values()[known.Name], map[bool]float64{true: 0.05, false: 0.006}[known.Name == maths.EfficiencySD])
	}
}

func TestUnforeseeableOverrunsGiveNoRiskAversion(t *testing.T) {
	s := newStudy()
	s.Components, s.QuantityDraws = 0, 20
	session := newSession(t, s, func(row model.Row) error {
		return simulate(t.Context(), bridgesFile(), 30, 1, func(cells ...any) {
			if quantity, isData := cells[3].(float64); isData {
				cells[6] = quantity * (1 + 0.2*random.New(1, fmt.Sprint(cells[0], cells[2]), 0, 0).NormFloat64())
			}
			row(cells...)
		})
	})
	session.replicates = 0
	if finding := must(s.Fit(t.Context(), session)).Findings[1]; !strings.Contains(finding, "not identified") {
		t.Error(finding)
	}
}
