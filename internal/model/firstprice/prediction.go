package firstprice

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/num/loo"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// fewestToPredict is the number of auctions below which a regression on four fifths of them says nothing.
const fewestToPredict = 50

// prediction is each auction's log density when it is left out, under the model and under the regression.
type prediction struct {
	model, regression []float64
	// unreliable counts the model's that Pareto smoothing cannot be trusted for.
	unreliable int
}

func (f *fitted) predictions() (p prediction) {
	for index := range f.Auctions {
		values := f.review.Outcome(0, f.places.LogLikelihood(index))
		unit := loo.Estimate(slices.Collect(slices.Chunk(values, len(values)/len(f.posterior.Chains))))
		p.model = append(p.model, unit.ELPD)
		p.regression = append(p.regression, f.yardstick.At(index%maths.Folds, 0, index/maths.Folds))
		if !(unit.Shape <= loo.ReliableShape) {
			p.unreliable++
		}
	}
	return p
}

// score compares the two in some auctions. lead is the model's, per 100 auctions.
type score struct {
	name                    string
	auctions                int
	model, regression       float64
	lead, leadStandardError float64
}

func (p prediction) score(name string, keep func(index int) bool) score {
	s, leads := score{name: name}, []float64{}
	for index, own := range p.model {
		if keep(index) {
			s.model, s.regression = s.model+own, s.regression+p.regression[index]
			leads = append(leads, own-p.regression[index])
		}
	}
	s.auctions, s.lead = len(leads), 100*sample.Mean(leads)
	s.leadStandardError = 100 * math.Sqrt(sample.Variance(leads)/float64(len(leads)))
	return s
}

func (s score) behind(errors float64) bool { return s.lead < -errors*s.leadStandardError }

func (s score) gap() string {
	return fmt.Sprintf("%.1f points per 100 auctions (standard error %.1f)", math.Abs(s.lead), s.leadStandardError)
}

// scores has all auctions first, and then groups by competition, by size and by who won.
func (f *fitted) scores(p prediction) []score {
	scores := []score{p.score("all auctions", func(int) bool { return true })}
	add := func(name string, keep func(index int) bool) {
		if s := p.score(name, keep); s.auctions >= fewestBids && s.auctions < len(f.Auctions) {
			scores = append(scores, s)
		}
	}
	for _, s := range sizeSegments {
		add("auctions with "+s.name, func(index int) bool { return s.holds(&f.Auctions[index]) })
	}
	sizes := f.Sizes()
	sorted := sample.Sorted(sizes)
	low, high := sample.Quantile(sorted, 1.0/3), sample.Quantile(sorted, 2.0/3)
	add("the smallest third of projects", func(index int) bool { return sizes[index] < low })
	add("the middle third of projects", func(index int) bool { return sizes[index] >= low && sizes[index] <= high })
	add("the largest third of projects", func(index int) bool { return sizes[index] > high })
	for k, name := range f.Types {
		add("auctions with a bidder of type "+name, func(index int) bool { return f.Auctions[index].Lineup[k] > 0 })
	}
	return scores
}

// farBehind is the regression's lead, per 100 auctions, that is worth a warning if chance does not explain it.
const farBehind = 15

// addPrediction sets the model's predictive score beside the regression's.
func (f *fitted) addPrediction(document *report.Document) {
	if f.yardstick == nil {
		return
	}
	p := f.predictions()
	scores := f.scores(p)
	all := scores[0]
	if math.IsNaN(all.lead) {
		return
	}
	table := report.Table{
		Name: "prediction", Title: "Log density of left-out auctions, under the model and under a regression",
		Caption: "Higher is better. The lead is the model's, per 100 auctions.",
		Columns: []report.Column{
			{Name: "Group"}, {Name: "Auctions", Format: report.Integer}, {Name: "Model", Format: report.Integer},
			{Name: "Regression", Format: report.Integer}, {Name: "Lead"}, {Name: "Standard error"},
		},
	}
	var weak []string
	for i, s := range scores {
		table.Rows = append(table.Rows, []report.Cell{
			report.Text(s.name), report.Count(s.auctions), report.Number(math.Round(s.model)),
			report.Number(math.Round(s.regression)), report.Number(s.lead), report.Number(s.leadStandardError),
		})
		if i > 0 && s.behind(2) {
			weak = append(weak, fmt.Sprintf("in %s, by %s", s.name, s.gap()))
		}
	}
	side, where := "ahead", "In no group of auctions is the model behind by two standard errors."
	if all.lead < 0 {
		side = "behind"
	}
	if weak != nil {
		where = "The model falls behind " + strings.Join(weak, "; ") + "."
	}
	finding := fmt.Sprintf("In predicting left-out auctions the model scores %.0f, and a regression with no economics in it %.0f: "+
		"the model is %s by %s.", all.model, all.regression, side, all.gap())
	text := []string{finding + " " + where, "The model's score is the elpd_loo of `compare`. The regression's is from five-fold " +
		"cross-validation. It explains each log bid by its type, the number of bidders, the project's size and the covariates, " +
		"with a Student t for the auction and a skew t for the bid."}
	if p.unreliable > 0 {
		text = append(text, fmt.Sprintf("The model's score is unreliable in %d auctions, which weigh heavily in the fit.", p.unreliable))
	}
	document.Findings = append(document.Findings, finding)
	document.Sections = append(document.Sections, report.Section{Title: "Prediction", Text: text, Tables: []report.Table{table}})
	if all.lead < -farBehind && all.behind(3) {
		document.Warnings.Addf(false, "The model does not reproduce the bids as well as a regression does: it predicts left-out "+
			"auctions worse by %s. The report shows where.", all.gap())
	}
}
