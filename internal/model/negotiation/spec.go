package negotiation

import (
	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model/negotiation/maths"
)

func readSpec(file *settings.File) (*maths.Spec, error) {
	s := new(maths.Spec)
	if err := file.Decode(s); err != nil {
		return nil, err
	}
	for _, key := range []string{"low_cost_share", "low_cost", "high_cost", "risk_tolerance", "penalty_limit", "search_cost"} {
		if !file.Has(key) {
			return nil, usage.Errorf("%s lacks %s; add it", file.Name, key)
		}
	}
	if problem := s.Problem(); problem != "" {
		return nil, usage.Errorf("%s: %s", file.Name, problem)
	}
	return s, nil
}

func describesPopulation(file *settings.File) bool { return file.Has("parameters") }

func readPopulation(file *settings.File) (*maths.Population, error) {
	var spec maths.PopulationSpec
	if err := file.Decode(&spec); err != nil {
		return nil, err
	}
	p, err := maths.NewPopulation(spec)
	if err != nil {
		return nil, usage.Errorf("%s: %w", file.Name, err)
	}
	return p, nil
}
