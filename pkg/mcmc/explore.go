package mcmc

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// terrain is what is known of the density before the chains start.
type terrain struct {
	// mode is the first one found, and reference is where its blocks were prepared.
	mode      point
	reference []float64
	// regions has the heaviest first. It need not hold the first mode.
	regions fold
	// unfolded holds the other regions' centres, if they were too many to fold.
	unfolded [][]float64
}

// beyondFirstMode reports whether chains at the first mode would be in the wrong place, or not in all.
func (t terrain) beyondFirstMode() bool {
	return t.regions.folds() || !slices.Equal(t.regions[0].Centre, t.mode.Position)
}

// reportsAlike reports whether the regions are mirror images, as the two signs of a scale make: the
// reported quantities have about the same means and deviations in each. Chains in one of them miss nothing.
func (j *job) reportsAlike(t terrain) bool {
	const pairs = 200
	describe := func(r region) []sample.Summary {
		stream, values := random.New(j.Settings.Seed, "mcmc mirrors", 0, 0), make([][]float64, len(j.Names))
		quantities := make([]float64, len(j.Names))
		for range pairs {
			z := standardNormal(stream, j.Dimension)
			for _, sign := range []float64{1, -1} {
				j.model.Quantities(r.at(scaled(sign, z)), quantities)
				for i, q := range quantities {
					values[i] = append(values[i], q)
				}
			}
		}
		return mapped(values, sample.Summarize)
	}
	alike := func(a, b sample.Summary) bool {
		return math.Abs(a.Mean-b.Mean) <= 0.25*a.SD && math.Abs(a.SD-b.SD) <= 0.3*a.SD
	}
	first := describe(t.regions[0])
	return slices.ContainsFunc(t.regions, func(r region) bool { return slices.Equal(r.Centre, t.mode.Position) }) &&
		!slices.ContainsFunc(t.regions[1:], func(r region) bool { return !slices.EqualFunc(first, describe(r), alike) })
}

// explore finds the first mode, and surveys the density from there. It is
// deterministic and journalled, so it resumes by running again.
func (j *job) explore(ctx context.Context) (terrain, error) {
	journal, err := j.openJournal()
	if err != nil {
		return terrain{}, err
	}
	j.Search, j.Survey, j.SearchFailure = Counts{}, Counts{}, ""
	search := modeSearch{evaluate: journal.density(ctx, false), hasGradient: j.usesGradient()}
	search.reportHeight = func(logDensity float64) {
		j.host.Report(task.Progress{Stage: "finding the mode", Note: fmt.Sprintf("log density %.1f", logDensity)})
	}
	find := search.run
	if j.Settings.Sampler == Population {
		find = search.runWide
	}
	if err := find(j.model.Start()); err != nil {
		return terrain{}, err
	}
	t := terrain{mode: search.best, reference: search.reference, regions: fold{regionAt(search.best, search.metric)}}
	if !j.audited() {
		return t, nil
	}
	j.host.Report(task.Progress{Stage: "looking for other modes"})
	regions, err := j.newSurvey(ctx, journal, t.reference).run(t.regions[0])
	if len(regions) > maxRegions {
		t.unfolded = mapped(regions, func(r region) []float64 { return r.Centre })
	} else if len(regions) > 0 {
		t.regions = regions
	}
	return t, err
}

// newSurvey sizes the search by what the sampler will spend.
func (j *job) newSurvey(ctx context.Context, journal *journal, reference []float64) *survey {
	s := &survey{
		probe: journal.density(ctx, true), hasGradient: j.usesGradient(), reach: reachOf(j.model),
		climb:  func(requests []climbRequest) ([]point, error) { return journal.climb(ctx, requests) },
		random: random.New(j.Settings.Seed, "mcmc survey", 0, 0), start: j.model.Start(), reference: reference,
	}
	iterations := j.Settings.Chains * j.Settings.Warmup
	switch {
	case j.Settings.Sampler == Population:
		s.climbs, s.budget = min(max(32, j.Settings.Population/4), 256), 12
	case !s.hasGradient:
		s.climbs, s.budget = min(max(4, iterations/50), 64), 20
	case j.Settings.Sampler == Surrogate:
		s.climbs, s.budget = min(max(4, iterations/12), 64), 20
	default:
		s.climbs, s.budget = min(max(4, iterations/9), 64), 30
	}
	s.climbs = max(2, s.climbs/s.reach.thrift)
	return s
}
