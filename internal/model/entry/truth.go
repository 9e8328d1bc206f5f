package entry

import (
	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// truth lists what a fit of simulate's data should find. Equilibrium bids are not
// log-normal, so the parameters of bids have no true values.
func truth(file *settings.File, _ model.Study) (known []model.Known, _ error) {
	s, err := readSpec(file)
	if err != nil {
		return nil, err
	}
	for k, t := range s.Types {
		mean, deviation := dist.Moments(s.bidding.Cost[k])
		entryMean, _ := dist.Moments(s.entryCost[k].(maths.BoundedCost))
		known = append(known,
			model.Known{Name: "cost_mean[" + t.Name + "]", Value: mean / s.Reserve},
			model.Known{Name: "cost_sd[" + t.Name + "]", Value: deviation / s.Reserve},
			model.Known{Name: "entry_cost_mean[" + t.Name + "]", Value: entryMean / s.Reserve})
	}
	return append(known, model.Known{Name: "sigma_u", Value: s.SigmaU}), nil
}
