package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Forecast is what some lettings will come in at, in money.
type Forecast struct {
	// Table has a row for each letting.
	Table model.Table
	// Estimate is the sum of their estimates, and Total that of their lowest bids.
	Estimate float64
	Total    Spread
	// Score is nil unless some lettings have bids.
	Score           *Score
	Notes, Warnings []string
}

// Spread describes the draws of an amount.
type Spread struct {
	Mean  Number `json:"mean"`
	Lower Number `json:"q2.5"`
	Low   Number `json:"q10"`
	// Median is the forecast of a single letting, since its mean rests on a far tail.
	Median Number `json:"q50"`
	High   Number `json:"q90"`
	Upper  Number `json:"q97.5"`
	// Above is the chance of passing the estimate.
	Above Number `json:"chance_above_estimate"`
}

// Score sets a forecast against the bids that came.
type Score struct {
	Lettings int `json:"auctions"`
	// Within80 and Within95 are the shares of lowest bids inside those intervals.
	Within80 Number `json:"within_80"`
	Within95 Number `json:"within_95"`
	// Error and EstimateError are the median absolute errors of the forecast and of the estimate, as shares of the bid.
	Error         Number `json:"median_error"`
	EstimateError Number `json:"estimate_median_error"`
	Actual        Number `json:"actual_total"`
	// Surprises lie outside their 95% intervals, the furthest first.
	Surprises []Surprise `json:"surprises"`
}

// Surprise is a lowest bid that the forecast did not expect.
type Surprise struct {
	Auction string `json:"auction"`
	Actual  Number `json:"actual"`
	LowBid  Number `json:"low_bid"`
	Lower   Number `json:"low_bid_q2.5"`
	Upper   Number `json:"low_bid_q97.5"`
}

// Predict forecasts the lowest bid of each letting in some files.
func (r *Run) Predict(ctx context.Context, paths []string, options Options) (*Forecast, error) {
	predictor, ok := r.Study.Settings.(model.Predictor)
	if !ok {
		return nil, usage.Errorf("the model %s makes no predictions; fit first-price or entry", r.Study.Model.Name)
	}
	fit, err := r.loadPart(fitScope)
	if err := cmp.Or(r.CheckFitted(), err); err != nil {
		return nil, err
	}
	data, err := predictor.ReadLettings(paths, r.decodeClean)
	if err != nil {
		return nil, err
	}
	release, err := r.holdName(predictScope)
	if err != nil {
		return nil, err
	}
	defer release()
	var f *Forecast
	err = r.perform(ctx, predictScope, options, func(s *session) error {
		s.scenario = model.Scenario{Name: predictScope, Other: newOther(data).decode}
		p, err := predictor.Predict(ctx, s)
		if err != nil {
			return err
		}
		f = newForecast(p, data.Ledger)
		f.Warnings = slices.Concat(texts(slices.Concat(r.fitWarnings(fit), s.part.Doubts, p.Warnings)), data.Warnings, f.Warnings)
		return nil
	})
	if errors.Is(err, ErrUnfinished) {
		err = fmt.Errorf("%w: it stopped at a checkpoint; give the same command to go on", ErrUnfinished)
	}
	return f, errors.Join(err, r.forgetJob(predictScope))
}

func spreadOf(draws []float64, estimate float64) Spread {
	sorted := sample.Sorted(sample.Known(draws))
	at := func(share float64) Number { return Number(sample.Quantile(sorted, share)) }
	s := Spread{Number(sample.Mean(sorted)), at(0.025), at(0.1), at(0.5), at(0.9), at(0.975), Number(1 - shareUpTo(sorted, estimate))}
	if !(estimate > 0) {
		s.Above = Number(math.NaN())
	}
	return s
}

func shareUpTo(sorted []float64, amount float64) float64 {
	count, _ := slices.BinarySearch(sorted, math.Nextafter(amount, math.Inf(1)))
	return float64(count) / float64(len(sorted))
}

func newForecast(p *model.Prediction, book *ledger.Ledger) *Forecast {
	f := &Forecast{Notes: p.Notes, Table: model.Table{Columns: []string{
		"auction", "estimate", "low_bid", "low_bid_q2.5", "low_bid_q10", "low_bid_q90", "low_bid_q97.5", "chance_above_estimate",
	}}}
	index, totals, draws := book.Index(), make([]float64, p.Draws), make([]float64, p.Draws)
	var scorer scorer
	for letting, id := range p.IDs {
		e := book.Entries[index[id]]
		for draw := range draws {
			draws[draw] = p.LowBid(draw, letting)
			totals[draw] += draws[draw]
		}
		estimate := cmp.Or(e.Estimate, e.Reserve, math.NaN())
		s := spreadOf(draws, estimate)
		f.Estimate += estimate
		f.Table.Rows = append(f.Table.Rows, []any{
			id, estimate, float64(s.Median), float64(s.Lower), float64(s.Low), float64(s.High), float64(s.Upper), float64(s.Above),
		})
		scorer.add(id, e.Best, estimate, s, draws)
	}
	f.Total = spreadOf(totals, f.Estimate)
	if f.Score = scorer.score(); f.Score != nil {
		f.Table.Columns = append(f.Table.Columns, "actual", "actual_quantile", "surprising")
		for i, cells := range scorer.cells {
			f.Table.Rows[i] = append(f.Table.Rows[i], cells...)
		}
	}
	if _, leftOut := book.Totals(); len(leftOut) > 0 {
		for _, total := range leftOut {
			f.Warnings = append(f.Warnings, fmt.Sprintf("Lettings with no forecast (%s): %d.", total.Reason, total.Entries))
		}
	}
	return f
}

// scorer gathers how the bids that came fell among the draws.
type scorer struct {
	Score
	errors, estimateErrors []float64
	// cells has the further columns of each letting's row.
	cells [][]any
}

func (s *scorer) add(id string, actual, estimate float64, spread Spread, draws []float64) {
	if actual == 0 || math.IsNaN(float64(spread.Median)) {
		s.cells = append(s.cells, []any{math.NaN(), math.NaN(), ""})
		return
	}
	bid := Number(actual)
	s.Lettings++
	s.Actual += bid
	s.errors = append(s.errors, math.Abs(float64(spread.Median)/actual-1))
	s.estimateErrors = append(s.estimateErrors, math.Abs(estimate/actual-1))
	if bid >= spread.Low && bid <= spread.High {
		s.Within80++
	}
	surprising := bid < spread.Lower || bid > spread.Upper
	if surprising {
		s.Surprises = append(s.Surprises, Surprise{id, bid, spread.Median, spread.Lower, spread.Upper})
	}
	s.cells = append(s.cells, []any{actual, shareUpTo(sample.Sorted(sample.Known(draws)), actual), surprising})
}

func (s *scorer) score() *Score {
	if s.Lettings == 0 {
		return nil
	}
	count := Number(s.Lettings)
	s.Within80, s.Within95 = s.Within80/count, 1-Number(len(s.Surprises))/count
	s.Error, s.EstimateError = Number(sample.Median(s.errors)), Number(sample.Median(sample.Known(s.estimateErrors)))
	distance := func(x Surprise) float64 { return math.Abs(math.Log(float64(x.Actual / x.LowBid))) }
	s.Surprises = append([]Surprise{}, s.Surprises...)
	slices.SortStableFunc(s.Surprises, func(a, b Surprise) int { return cmp.Compare(distance(b), distance(a)) })
	return &s.Score
}

// Findings puts the forecast into words.
func (f *Forecast) Findings() []string {
	t := f.Total
	text := fmt.Sprintf("The lowest bids of these %d lettings should come to about %s in all, and with a chance of 80%% to between %s and %s.",
		len(f.Table.Rows), report.Roughly(float64(t.Median)), report.Roughly(float64(t.Low)), report.Roughly(float64(t.High)))
	if f.Estimate > 0 {
		text += fmt.Sprintf(" The estimates sum to %s, which the total passes with probability %.2f.", report.Roughly(f.Estimate), t.Above)
	}
	findings := append([]string{text, "That takes the lettings to be independent, given the fit. A rise in the price of materials would move them all."}, f.Notes...)
	if s := f.Score; s != nil {
		text := fmt.Sprintf("Of the %d lowest bids that came, %s lie within their 80%% intervals and %s within their 95%% intervals. The forecast's median error is %s",
			s.Lettings, report.Percent.Of(float64(s.Within80)), report.Percent.Of(float64(s.Within95)), report.Percent.Of(float64(s.Error)))
		if !math.IsNaN(float64(s.EstimateError)) {
			text += ", and the estimate's " + report.Percent.Of(float64(s.EstimateError))
		}
		findings = append(findings, text+".")
	}
	return findings
}
