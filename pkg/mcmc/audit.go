package mcmc

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/random"
)

// Audit is the outcome of a job's search for mass that its chains have missed, which
// R-hat cannot show. The draws are audited once they pass the test of convergence.
type Audit struct {
	// Regions is the number of separate modes or scales that the chains cover.
	// It is 0 if the draws were not audited.
	Regions int
	// Doubt says why the draws do not represent the density. It is empty if no reason was found.
	Doubt string
	// Evaluations counts the calls on the log density in the search for other modes and in the
	// audit. They lie far out, where a model may well fail, and are in no other count.
	Evaluations int
}

// The audit draws probes from the chains' own normal likeness at a ladder of scales, and weighs them by
// importance. That estimates the mass of a cell, such as all that is lower than 99% of the draws,
// without the chains' help. A cell that has far more mass than draws was not explored.

const (
	firstProbes, secondProbes = 512, 1536
	auditedDraws              = 1000 // of each chain
	// looseEvidence is the error of the log evidence at which the second probes are worth their cost.
	looseEvidence = 0.06
)

// weighed is a point with its log density less that of the probes.
type weighed struct {
	point
	logRatio float64
	// owner is the region of the likeness that it lies in, and distance is its squared distance from that.
	owner    int
	distance float64
}

type auditor struct {
	// likeness is the chains' normal likeness in each region. Its masses sum to 1.
	likeness fold
	ladder   []float64
	draws    [][]weighed
	probes   []weighed
}

// logProposal is the log density of the probes.
func (a *auditor) logProposal(position []float64) float64 {
	var terms []float64
	for _, r := range a.likeness {
		distance, peak := r.squaredDistance(position), r.peak()
		for _, scale := range a.ladder {
			terms = append(terms, peak-distance/(2*scale*scale)-float64(len(position))*math.Log(scale))
		}
	}
	return logSum(terms) - math.Log(float64(len(a.ladder)))
}

func (a *auditor) weigh(p point) weighed {
	owner := a.likeness.owner(p.Position)
	return weighed{p, p.LogDensity - a.logProposal(p.Position), owner, a.likeness[owner].squaredDistance(p.Position)}
}

// place returns the positions of some more probes.
func (a *auditor) place(count int, random *rand.Rand) [][]float64 {
	positions, chances := make([][]float64, count), shares(logMasses(a.likeness))
	for i := range positions {
		k := 0
		for left := random.Float64(); k < len(chances)-1 && left >= chances[k]; k++ {
			left -= chances[k]
		}
		r := a.likeness[k]
		positions[i] = r.at(scaled(a.ladder[i%len(a.ladder)], standardNormal(random, len(r.Centre))))
	}
	return positions
}

// verdict is an audit, with the evidence that it found and the fold with which to try again.
type verdict struct {
	Audit
	evidence Evidence
	remedy   fold
}

// audit examines the first draws of each chain. Its probes are keyed by their number.
func (j *job) audit(ctx context.Context, draws int) (v verdict, _ error) {
	t := j.tuning
	a := &auditor{likeness: t.Fold.spread(region{Centre: t.centre(), Metric: t.Metric}), ladder: reachOf(j.model).ladder}
	for _, records := range j.retainedRecords(draws) {
		a.draws = append(a.draws, mapped(evenly(records, auditedDraws), func(r record) weighed { return a.weigh(r.point()) }))
	}
	v.Regions, v.Doubt = len(a.likeness), a.unvisited(t.Unfolded)
	stream := random.New(j.Settings.Seed, "mcmc audit", j.Attempt, draws)
	for _, count := range []int{firstProbes, secondProbes} {
		points, err := j.density(ctx, true)(t.Reference, a.place(count, stream), false)
		if err != nil {
			return v, err
		}
		a.probes, v.Evaluations = append(a.probes, mapped(points, a.weigh)...), v.Evaluations+count
		v.evidence = bridge(a.draws, a.probes)
		settled := j.Settings.Sampler != Population || v.evidence.Error < looseEvidence
		for _, c := range a.cells() {
			found := a.measure(c, v.evidence.Log)
			if found.least > found.allowed {
				v.Doubt, v.remedy = c.describe(found), a.remedy(c, v.evidence.Log)
				return v, nil
			}
			settled = settled && !(found.mass > found.allowed)
		}
		if settled {
			break
		}
	}
	return v, nil
}

// unvisited says which of the survey's findings the draws are not near, if any.
func (a *auditor) unvisited(unfolded [][]float64) string {
	draws := slices.Concat(a.draws...)
	counts, outermost := make([]float64, len(a.likeness)), 0.0
	for _, d := range draws {
		counts[d.owner]++
		outermost = max(outermost, a.likeness[0].squaredDistance(d.Position))
	}
	for k, share := range shares(logMasses(a.likeness)) {
		if expected := share * float64(len(draws)); counts[k] == 0 && expected > 100 {
			return fmt.Sprintf("a mode with about %.0f%% of the posterior has no draws", 100*share)
		}
	}
	outside := func(mode []float64) bool { return a.likeness[0].squaredDistance(mode) > 2*outermost }
	if slices.ContainsFunc(unfolded, outside) {
		return fmt.Sprintf("the posterior has more than %d separate modes, and the chains do not reach them all", maxRegions)
	}
	return ""
}
