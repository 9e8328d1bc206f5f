package scaling

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

// truth lists what a fit of simulate's data should find. Entry differs between
// projects, so the bidders' moments are averaged over many.
func truth(file *settings.File, _ model.Study) ([]model.Known, error) {
	const projects = 1000
	s, err := readSimulation(file)
	if err != nil {
		return nil, err
	}
	var bids, first, second, tolerance float64
	for n := range projects {
		r, items := random.New(0, "scaling truth", n, 0), s.Items
		if s.Projects != nil {
			items, _ = s.Projects.draw(uint64(n), r)
		}
		c, err := s.contract(items)
		if err != nil {
			return nil, usage.Errorf("%s: %w", file.Name, err)
		}
		entrants, bidders, err := s.drawEntrants(c, r)
		if err != nil {
			return nil, usage.Errorf("%s: %w", file.Name, err)
		}
		m := newMesh(entrants, 4*studyCells)
		mean, deviation := dist.Moments(entrants.efficiency)
		weight := float64(bidders)
		bids, first, second = bids+weight, first+weight*mean, second+weight*(mean*mean+deviation*deviation)
		for i, b := range m.bidders[1:] {
			tolerance += weight * (m.survival[i] - m.survival[i+1]) * 2 / (b.aversion + m.bidders[i].aversion)
		}
	}
	known := []model.Known{
		{Name: efficiencyMean, Value: first / bids},
		{Name: efficiencySD, Value: math.Sqrt(second/bids - first*first/(bids*bids))},
		{Name: riskAversion, Value: bids / tolerance},
	}
	if p := s.Projects; p != nil {
		features := []string{"log_value", "item_feature"}
		values := slices.Concat(p.Mean[1:], p.LogSD[1:])
		for k, name := range (&quantityModel{Features: features}).Names() {
			known = append(known, model.Known{Name: name, Value: values[k]})
		}
	}
	return known, nil
}
