package entry

import (
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

func (f *fitted) warnings(misfits []string) (warnings report.Warnings) {
	for _, text := range f.severeDoubts() {
		warnings.Addf(true, "%s", text)
	}
	for _, text := range append(f.doubts(), misfits...) {
		warnings.Addf(false, "%s", text)
	}
	warnings.Addf(false, "%s", approximation)
	return warnings
}

// approximation holds of every fit. make study-entry measures it.
const approximation = "Log-normal bids only approximate equilibrium play. That biases costs, entry costs and policy " +
	"effects, and the intervals show sampling error alone, " +
	"so they often miss the truth. In simulations mean costs were off by up to 7%, and their spread and mean entry " +
	"costs by up to a fifth. " +
	"Fit with --method bayes, whose likelihood needs no such approximation."

func (f *fitted) severeDoubts() (doubts []string) {
	if !f.best.Converged {
		doubts = append(doubts, "The search for the estimate did NOT CONVERGE. Try fewer covariates, or --moments 2.")
	}
	var names []string
	for i, s := range f.Statistics {
		if f.Unidentified[i] {
			names = append(names, s.Name)
		}
	}
	if names != nil {
		doubts = append(doubts, "The data do not identify "+usage.Abridge(names, 10)+
			": other values fit as well. The numbers of potential and actual bidders must vary, and no covariate may "+
			"repeat others.")
	} else if len(f.Design.Markets) == 1 {
		doubts = append(doubts, "Every auction has the same potential bidders, so the data hardly show how entry "+
			"responds to profits. "+
			"entry_sigma, and every effect with endogenous participation, rests on the unobserved factor alone.")
	}
	return doubts
}

func (f *fitted) doubts() (doubts []string) {
	d := f.Design
	if reached := maths.Agreeing(f.searches, f.best); reached < len(f.searches) {
		doubts = append(doubts, fmt.Sprintf("Only %d of %d starting points reached the estimate, which is the lowest "+
			"minimum found. Raise --starts to look for a lower one.", reached, len(f.searches)))
	}
	if f.pValue <= 0.05 {
		doubts = append(doubts, fmt.Sprintf("The overidentification test rejects the model (J = %.1f on %d degrees of "+
			"freedom, p = %.1g), so it is an approximation at best; try --method bayes.", f.J, f.Freedom, f.pValue))
	}
	for k, name := range d.Types {
		at := k*d.BlockSize() + maths.AtPrecision
		if f.Bounded[at] && f.Estimate[at] == maths.LeastPrecision {
			doubts = append(doubts, fmt.Sprintf("entry_sigma[%s] is at its upper bound: entry responds to profits as "+
				"little as the model allows. Read entry_cost_mean, not entry_mu; an --entry-covariate may help.", name))
		} else if f.Bounded[at] {
			doubts = append(doubts, fmt.Sprintf("entry_sigma[%s] is at its lower bound: these firms seem to share one "+
				"entry cost.", name))
		}
	}
	if f.Several > 0 {
		doubts = append(doubts, fmt.Sprintf("At some value of u, the entry game has several equilibria in %d of %d "+
			"kinds of project. "+selectionRule, f.Several, len(d.Markets)))
	}
	if clusters := len(slices.Compact(slices.Sorted(slices.Values(d.Clusters)))); d.Clusters != nil && clusters < 30 {
		doubts = append(doubts, fmt.Sprintf("With only %d clusters, the standard errors tend to be too small.", clusters))
	}
	return doubts
}
