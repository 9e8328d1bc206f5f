package policy

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

type memorySession struct {
	model.Session
	scenario model.Scenario
	files    map[string][][]any
}

func (s *memorySession) Scenario() model.Scenario { return s.scenario }

func (s *memorySession) WriteCSV(name string, write func(model.Row) error) error {
	return write(func(cells ...any) { s.files[name] = append(s.files[name], cells) })
}

var sizes = []float64{100, 200, 700}

// discounts pays (1 + draw/10) × rule of each auction's size, under 5 draws whose mean factor is 1.2.
func discounts(t *testing.T, scenario model.Scenario, rules ...float64) (*memorySession, *Question[float64], *[]Request[float64]) {
	scenario.Name = "cut"
	session, requests := &memorySession{scenario: scenario, files: map[string][][]any{}}, new([]Request[float64])
	q := &Question[float64]{Frame: Frame{
		Keys: []string{"value"}, Choice: true, NoAward: AlwaysAwarded, IDs: []string{"a", "b", "c"},
		Outcomes: []Outcome{{"payment", "payment", report.Percent}},
	}}
	var err error
	if q.Auctions, err = Pick(session, q.IDs); err != nil {
		t.Fatal(err)
	}
	for _, rule := range rules {
		q.Add(rule, Setting{Keys: []any{rule}, Label: report.Plain.Of(rule)})
	}
	q.Evaluate = func(_ context.Context, request Request[float64]) (Cells, error) {
		*requests = append(*requests, request)
		mean := func(draw, rule, _ int) float64 { return (1 + float64(draw)/10) * request.Rules[rule] }
		payment := func(draw, rule, auction int) float64 { return mean(draw, rule, 0) * sizes[q.Auctions[auction]] }
		cells := Cells{Draws: 5, Mean: mean, Total: func(draw, rule int) (sum float64) {
			for auction := range q.Auctions {
				sum += payment(draw, rule, auction)
			}
			return sum
		}}
		if request.EachAuction {
			cells.Payment = payment
		}
		return cells, nil
	}
	return session, q, requests
}

func answer(t *testing.T, session model.Session, q *Question[float64]) *Answer {
	t.Helper()
	a, err := Run(t.Context(), session, q)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func (a *Answer) cell(row int, column string) any {
	return a.Table.Rows[row][slices.Index(a.Table.Columns, column)]
}

func TestEffectsArePairedAndOfTheModelAlone(t *testing.T) {
	session, q, requests := discounts(t, model.Scenario{Observed: func(string) (float64, int) { return 1000, 30 }}, 1, 0.9, 1, 1.1)
	a := answer(t, session, q)
	if len(*requests) != 1 || len((*requests)[0].Rules) != 3 {
		t.Errorf("the requests were %v", *requests)
	}
	for column, want := range map[string]float64{
		"payment": 1.08, "payment_change": -0.12, "payment_change_q2.5": -0.139, "payment_change_q97.5": -0.101,
		"total_payment": 1080, "total_payment_change": -120, "chance_cheaper": 1,
	} {
		check.Absolute(t, column, a.cell(1, column).(float64), want, 1e-9)
	}
	for _, column := range []string{"payment_change", "payment_change_q2.5", "total_payment_change_q97.5", "chance_cheaper"} {
		if a.cell(2, column) != 0.0 {
			t.Errorf("%s is %v for a rule that changes nothing", column, a.cell(2, column))
		}
	}
	text := strings.Join(a.Document.Findings, " ")
	if !strings.Contains(text, "is 0.900. It saves 12.0% (10.1% to 13.9%)") || !strings.Contains(text, "total is 1,200, where 3,000 was paid") {
		t.Error(text)
	}
	if a.cell(0, "status_quo") != true || a.cell(0, "no_award") != "never" || a.Table.Basis == "" || len(a.Document.Warnings) > 0 {
		t.Errorf("%+v\n%v", a.Table, a.Document.Warnings)
	}
}

func TestASaleWantsMore(t *testing.T) {
	session, q, _ := discounts(t, model.Scenario{}, 1, 0.9, 1.1)
	q.Sale = true
	if a := answer(t, session, q); a.Cheapest() != 2 || a.cell(2, "chance_higher") != 1.0 {
		t.Errorf("%+v", a.Table)
	}
}

func TestALongGridEvaluatesOnlyTheFeaturedSettingAuctionByAuction(t *testing.T) {
	scenario := model.Scenario{
		Picks: func(id string) bool { return id != "b" },
		By:    "size", Groups: []string{"small", "none", "large"}, Group: func(id string) int { return int(id[0] - 'a') },
	}
	session, q, requests := discounts(t, scenario, 1, 1.5, 1.4, 1.3, 1.2, 0.5, 1.1, 0.9)
	answer(t, session, q)
	if len(*requests) != 2 || (*requests)[0].EachAuction || !slices.Equal((*requests)[1].Rules, []float64{1, 0.5}) {
		t.Fatalf("the requests were %v", *requests)
	}
	for file, names := range map[string][]any{"auctions": {"a", "c"}, "by": {"small", "large"}} {
		rows := session.files["counterfactuals/cut-"+file+".csv"]
		change := slices.Index(rows[0], any("payment_change"))
		if len(rows) != 3 || rows[1][0] != names[0] || rows[2][0] != names[1] {
			t.Fatalf("%s has %v", file, rows)
		}
		check.Absolute(t, file, rows[1][change].(float64), -60, 1e-9)
		check.Absolute(t, file, rows[2][change].(float64), -420, 1e-9)
	}
}

func TestAChangePairsEachAuctionWithItself(t *testing.T) {
	session, q, _ := discounts(t, model.Scenario{}, 1, 0.9, 0.8)
	q.Spread, q.Settings[2].Against, q.Order = FewDraws, 1, []string{"value", "status_quo", "payment_change"}
	q.Evaluate = func(_ context.Context, request Request[float64]) (Cells, error) {
		payment := func(_, rule, auction int) float64 {
			if rule == 1 && auction == 2 {
				return math.NaN()
			}
			return request.Rules[rule] * sizes[auction]
		}
		return Cells{Draws: 3, Payment: payment, Each: func(draw, rule, auction, _ int) float64 { return payment(draw, rule, auction) }}, nil
	}
	a := answer(t, session, q)
	check.Absolute(t, "the change", a.Table.Rows[1][2].(float64), -15, 1e-9)
	check.Absolute(t, "the change from the second setting", a.cell(2, "total_payment_change").(float64), -30, 1e-9)
	if a.Cheapest() != 0 {
		t.Error("a setting that leaves out a third of the auctions is advised")
	}
}

func TestDoubtfulAdviceSaysSo(t *testing.T) {
	session, q, _ := discounts(t, model.Scenario{}, 1, 0.9, 0.8)
	q.Settings[2].Evidence = Evidence{4, "below it"}
	evaluate := q.Evaluate
	q.Evaluate = func(ctx context.Context, request Request[float64]) (Cells, error) {
		cells, err := evaluate(ctx, request)
		cells.Mean = func(draw, rule, _ int) float64 { return []float64{1, 0.9, 0.6 + float64(draw)/9}[rule] }
		return cells, err
	}
	warnings := answer(t, session, q).Document.Warnings
	if len(warnings) != 2 || !strings.Contains(warnings[0].Text, "few bids: 4 below it") || !strings.Contains(warnings[1].Text, "runner-up, 0.900") {
		t.Errorf("%v", warnings)
	}
}
