package calibrate

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

type results struct {
	cells     *grid.Result
	names     []string
	fromPrior bool
	// replicates is the number in each fit's bootstrap.
	replicates int
}

func (r results) at(trial, place, figure int) float64 {
	return r.cells.At(trial, 0, 1+figures*place+figure)
}

// level is the coverage of a right interval. Too few replicates can give only their range.
func (r results) level() float64 {
	if n := float64(r.replicates); n > 0 && n < bootstrap.FewestReplicates {
		return (n - 1) / (n + 1)
	}
	return 0.95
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
		v.pValue = mathext.RegIncBeta(n-covered, covered+1, 1-r.level())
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
