package calibrate

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/sample"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

type results struct {
	cells     *grid.Result
	names     []string
	fromPrior bool
}

func (r results) at(trial, place, figure int) float64 {
	return r.cells.At(trial, 0, 1+figures*place+figure)
}

const rankBins = 10

// verdict describes one quantity over the trials that gave it an interval.
type verdict struct {
	name                      string
	trials                    int
	truth, bias, rmse, spread float64
	coverage                  bootstrap.Summary
	ranks                     [rankBins]float64
	// pValue tests for uniform ranks under the prior, and otherwise for too little coverage.
	pValue float64
}

func (r results) judge(place int) verdict {
	v := verdict{name: r.names[place]}
	var truths, errs, squares, spreads []float64
	covered := 0.0
	for trial := range r.cells.Plan.Draws {
		truth, lower := r.at(trial, place, truthAt), r.at(trial, place, lowerAt)
		if math.IsNaN(lower) {
			continue
		}
		miss := r.at(trial, place, estimateAt) - truth
		truths, errs, squares, spreads = append(truths, truth), append(errs, miss), append(squares, miss*miss), append(spreads, r.at(trial, place, spreadAt))
		if lower <= truth && truth <= r.at(trial, place, upperAt) {
			covered++
		}
		if rank := r.at(trial, place, rankAt); rank >= 0 {
			v.ranks[min(int(rank*rankBins), rankBins-1)]++
		}
	}
	if v.trials = len(errs); v.trials == 0 {
		return v
	}
	n := float64(v.trials)
	v.truth, v.bias, v.rmse, v.spread = sample.Mean(truths), sample.Mean(errs), math.Sqrt(sample.Mean(squares)), sample.Mean(spreads)
	v.coverage, v.pValue = wilson(covered, n), 1
	if r.fromPrior {
		chiSquare := 0.0
		for _, count := range v.ranks {
			chiSquare += (count - n/rankBins) * (count - n/rankBins) / (n / rankBins)
		}
		v.pValue = mathext.GammaIncRegComp((rankBins-1)/2.0, chiSquare/2)
	} else if covered < n {
		v.pValue = mathext.RegIncBeta(n-covered, covered+1, 0.05)
	}
	return v
}

// wilson is a share with its 95% score interval.
func wilson(successes, n float64) bootstrap.Summary {
	const z = 1.959964
	share, centre := successes/n, (successes+z*z/2)/(n+z*z)
	half := z * math.Sqrt(successes*(1-share)+z*z/4) / (n + z*z)
	return bootstrap.Summary{Estimate: share, SE: math.Sqrt(share * (1 - share) / n), Lower: max(0, centre-half), Median: share, Upper: min(1, centre+half)}
}

func (r results) write(session model.Session) (report.Document, error) {
	var verdicts []verdict
	var estimates []model.Estimate
	for place := range r.names {
		if v := r.judge(place); v.trials > 0 {
			verdicts, estimates = append(verdicts, v), append(estimates, model.Estimate{Name: "coverage of " + v.name, Summary: v.coverage})
		}
	}
	if verdicts == nil {
		if r.cells.FirstFailure != "" {
			return report.Document{}, fmt.Errorf("no trial gave an interval; the first failure: %s", r.cells.FirstFailure)
		}
		return report.Document{}, errors.New("no trial gave an interval for a quantity with a true value; is --bootstrap 0?")
	}
	return r.document(verdicts), errors.Join(session.WriteEstimates(estimates), session.WriteCSV("trials.csv", r.writeTrials),
		session.WriteCSV("calibration.csv", func(row model.Row) error {
			row("name", "trials", "truth", "bias", "rmse", "mean_sd", "coverage", "p_value")
			for _, v := range verdicts {
				row(v.name, v.trials, v.truth, v.bias, v.rmse, v.spread, v.coverage.Estimate, v.pValue)
			}
			return nil
		}))
}

func (r results) writeTrials(row model.Row) error {
	row("trial", "status", "name", "truth", "mean", "sd", "q2.5", "q97.5", "rank")
	for trial := range r.cells.Plan.Draws {
		status := "done"
		if r.cells.Failed(trial, 0) {
			status = "failed"
		} else if r.cells.At(trial, 0, 0) != 0 {
			status = "doubtful"
		}
		for place, name := range r.names {
			cells := []any{trial + 1, status, name}
			for figure := range figures {
				cells = append(cells, r.at(trial, place, figure))
			}
			row(cells...)
		}
	}
	return nil
}

func (r results) document(verdicts []verdict) report.Document {
	table := report.Table{
		Name: "calibration", Title: "Estimates against the truth",
		Caption: "p tests for coverage below 95%. For a fixed truth, a prior that disagrees with it lowers coverage without any fault in the computation.",
		Columns: []report.Column{
			{Name: "Quantity"}, {Name: "Truth"}, {Name: "Bias"}, {Name: "RMS error"}, {Name: "Reported SD"},
			{Name: "Coverage", Format: report.Percent}, {Name: "p", Format: report.Precise},
		},
	}
	ranks := report.Figure{Name: "ranks", Title: "Where the truth falls in the posterior", Caption: "If simulator, model and sampler agree, the bars are level up to chance."}
	lowest, highest := 1.0, 0.0
	var suspects []string
	for _, v := range verdicts {
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(v.name), report.Number(v.truth), report.Number(v.bias), report.Number(v.rmse), report.Number(v.spread),
			report.Interval(v.coverage.Estimate, v.coverage.Lower, v.coverage.Upper), report.Number(v.pValue),
		})
		if lowest, highest = min(lowest, v.coverage.Estimate), max(highest, v.coverage.Estimate); v.pValue < 0.05/float64(len(verdicts)) {
			suspects = append(suspects, v.name)
		}
		bars := report.Series{Kind: report.Bars, Y: v.ranks[:]}
		for bin := range rankBins {
			bars.X = append(bars.X, (float64(bin)+0.5)/rankBins)
		}
		ranks.Panels = append(ranks.Panels, report.Panel{
			Title: v.name, X: report.Axis{Label: "Share of draws below", Format: report.Percent}, Y: report.Axis{Label: "Data sets", Zero: true},
			Series: []report.Series{bars}, Guides: []report.Guide{{At: float64(v.trials) / rankBins, Horizontal: true}},
		})
	}
	section, fault := report.Section{Title: "Calibration"}, "too little coverage"
	if r.fromPrior {
		fault, table.Caption = "uneven ranks", "The truth is its mean over the prior. p is from a chi-squared test of uniform ranks."
		section.Figures = []report.Figure{ranks}
	}
	section.Tables = []report.Table{table}
	d := report.Document{Title: "Calibration on simulated data", Sections: []report.Section{section}, Findings: []string{
		fmt.Sprintf("The 95%% intervals cover the truth in %s to %s of data sets.", report.Percent.Of(lowest), report.Percent.Of(highest)),
		"No quantity shows " + fault + ", at the 5% level over all of them.",
	}}
	if suspects != nil {
		d.Findings[1] = "At the 5% level over all quantities, these show " + fault + ": " + strings.Join(suspects, ", ") + "."
	}
	doubtful := 0
	for _, flag := range r.cells.Outcome(0, 0) {
		if flag == 1 {
			doubtful++
		}
	}
	if doubtful > 0 {
		d.Warnings = []report.Warning{{Text: fmt.Sprintf("%d of the %d fits did not converge, or had an unreliable bootstrap. They count like the others, and trials.csv marks them.", doubtful, r.cells.Plan.Draws)}}
	}
	return d
}
