package calibrate

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

const mostNamed = 12

func (r results) document(verdicts []verdict) report.Document {
	table := report.Table{
		Name: "calibration", Title: "Estimates against the truth",
		Caption: "p tests for coverage below " + report.Percent.Of(r.level()) + ". For a fixed truth, a prior that disagrees with it lowers coverage without any fault in the computation.",
		Columns: append(report.Columns("Quantity", "Truth", "Bias", "RMS error", "Reported SD"),
			report.Column{Name: "Coverage", Format: report.Percent}, report.Column{Name: "p", Format: report.Precise}),
	}
	for _, v := range verdicts {
		table.Rows = append(table.Rows, slices.Concat([]report.Cell{report.Text(v.name)}, report.Numbers(v.truth, v.bias, v.rmse, v.spread),
			[]report.Cell{report.Estimated(v.coverage), report.Number(v.pValue)}))
	}
	section := report.Section{Title: "Calibration"}
	if r.fromPrior {
		table.Caption = "The truth is its mean over the prior. p is from a chi-squared test of uniform ranks."
		section.Figures = []report.Figure{rankFigure(verdicts)}
	}
	section.Tables = []report.Table{table}
	return report.Document{Title: "Calibration on simulated data", Sections: []report.Section{section}, Findings: r.findings(verdicts), Warnings: r.warnings(verdicts)}
}

func rankFigure(verdicts []verdict) report.Figure {
	ranks := report.Figure{Name: "ranks", Title: "Where the truth falls in the posterior", Caption: "If simulator, model and sampler agree, the bars are level up to chance."}
	for _, v := range verdicts {
		bars := report.Series{Kind: report.Bars, X: report.Evenly(0.5/rankBins, 1-0.5/rankBins, rankBins), Y: v.ranks[:]}
		ranks.Panels = append(ranks.Panels, report.Panel{
			Title: v.name, X: report.Axis{Label: "Share of draws below", Format: report.Percent}, Y: report.Axis{Label: "Data sets", Zero: true},
			Series: []report.Series{bars}, Guides: []report.Guide{{At: float64(v.trials) / rankBins, Horizontal: true}},
		})
	}
	return ranks
}

func (r results) findings(verdicts []verdict) []string {
	lowest, highest, mean := 1.0, 0.0, 0.0
	var suspects, biased []string
	for _, v := range verdicts {
		lowest, highest, mean = min(lowest, v.coverage.Estimate), max(highest, v.coverage.Estimate), mean+v.coverage.Estimate/float64(len(verdicts))
		if v.pValue >= 0.05/float64(len(verdicts)) {
			continue
		}
		// Half the scatter of the estimates alone costs three points of coverage.
		scatter := math.Sqrt(max(0, v.rmse*v.rmse-v.bias*v.bias))
		if suspects = append(suspects, v.name); !r.fromPrior && math.Abs(v.bias) > scatter*max(0.5, 2/math.Sqrt(float64(v.trials))) {
			biased = append(biased, fmt.Sprintf("%s averages %s for a true %s", v.name, report.Plain.Of(v.truth+v.bias), report.Plain.Of(v.truth)))
		}
	}
	findings := []string{fmt.Sprintf("The 95%% intervals cover the truth in %s to %s of data sets, and %s on average.",
		report.Percent.Of(lowest), report.Percent.Of(highest), report.Percent.Of(mean))}
	fault := "too little coverage"
	if r.fromPrior {
		fault = "uneven ranks"
	}
	if suspects == nil {
		return append(findings, "No quantity shows "+fault+", at the 5% level over all of them.")
	}
	finding := "At the 5% level over all quantities, these show " + fault + ": " + usage.Abridge(suspects, mostNamed) + "."
	if biased != nil {
		finding += " Bias is a cause: " + usage.Abridge(biased, mostNamed) + "."
	}
	return append(findings, finding)
}

func (r results) warnings(verdicts []verdict) (warnings report.Warnings) {
	doubtful := 0
	for _, flag := range r.cells.Outcome(0, 0) {
		if flag == 1 {
			doubtful++
		}
	}
	if doubtful > 0 {
		warnings.Addf(false, "%d of the %d fits did not converge, or had an unreliable bootstrap. They count like the others, and trials.csv marks them.", doubtful, r.cells.Plan.Draws)
	}
	var lacking []string
	for _, name := range r.names {
		at := slices.IndexFunc(verdicts, func(v verdict) bool { return v.name == name })
		if at < 0 || verdicts[at].trials < r.cells.Plan.Draws-r.cells.Failures(0) {
			lacking = append(lacking, name)
		}
	}
	if lacking != nil {
		warnings.Addf(false, "Some fits, or all, gave no interval for %s. Coverage is among those that did, which calibration.csv counts.", usage.Abridge(lacking, mostNamed))
	}
	if r.level() < 0.95 {
		warnings.Addf(false, "Intervals from %d replicates should cover in only %s of data sets, and are tested against that. For 95%%, give --bootstrap %d or more.",
			r.replicates, report.Percent.Of(r.level()), bootstrap.FewestReplicates)
	}
	return warnings
}
