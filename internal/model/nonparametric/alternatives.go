package nonparametric

import (
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
)

// alternatives lists what `sensitivity` refits. The kernel's settings matter only where no common factor
// is found. An estimator that ignores a factor which the data show is no defensible alternative.
func alternatives(fit model.Study) []model.Alternative {
	s := fit.(*study)
	list := []model.Alternative{
		{Name: "narrow-bandwidth", Assumption: "smoothing", Settings: "bandwidth-factor = 0.5"},
		{Name: "wide-bandwidth", Assumption: "smoothing", Settings: "bandwidth-factor = 2.0"},
		{Name: "paper-kernel", Assumption: "smoothing", Settings: "bandwidth-rule = 'paper'\nweights = 'auction'"},
		{Name: "strict-outliers", Assumption: "stray bids", Settings: "outlier-ratio = 3.0"},
	}
	if len(s.Method.Preferences) == 0 && len(s.Method.Potential) == 0 && !s.Method.Symmetric {
		list = append(list,
			model.Alternative{Name: "one-type", Assumption: "types", Settings: "symmetric = true"},
			model.Alternative{Name: "types-apart", Assumption: "types", Settings: "merge-types = 'never'"})
	}
	if s.Method.Boundary == maths.Trim {
		return list
	}
	factor := model.Alternative{Name: "common-factor", Assumption: "common factor", Settings: "common-factor = 'always'"}
	if s.Reserve != "" && s.Method.Rivals != maths.Observed {
		const observed = "rivals = 'observed'\npotential = {}\ntransform = 'auto'\n"
		list = append(list, model.Alternative{Name: "observed-rivals", Assumption: "rivals", Settings: observed})
		factor.Settings = observed + factor.Settings
	}
	return append(list, factor)
}
