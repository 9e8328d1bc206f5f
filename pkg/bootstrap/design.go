package bootstrap

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/num/random"
)

// Design says how the data are resampled.
type Design struct {
	// Units is the number of auctions or contracts.
	Units int
	// Clusters, unless nil, gives each unit a number. Units that share one are drawn together.
	Clusters []int
	// Strata, unless nil, gives each unit a number. Each stratum keeps its number of clusters.
	Strata []int
	// FirstStageDraws is the number of draws of an earlier stage, such as
	// posterior draws, within which the replicates are nested. They take these
	// in turn, so 10,000 replicates over 100 draws are a 100 × 100 bootstrap.
	FirstStageDraws int
}

// Replicate is one resample, or the data themselves.
type Replicate struct {
	// Index is 0 for the data themselves, and counts resamples from 1.
	Index int
	// Counts says how often each unit was drawn.
	Counts []int
	// FirstStage is the draw of the first stage to use. It is -1 for the data
	// themselves, and if the design has none.
	FirstStage int
	// Random is this replicate's own stream, for an estimator that simulates.
	Random *rand.Rand
}

// Resampler makes the replicates of a design. It is safe for concurrent use.
type Resampler struct {
	design    Design
	seed      uint64
	clusterOf []int   // numbered from 0 in order of appearance
	strata    [][]int // the clusters of each
}

// NewResampler checks a design. A grid that makes its own Resampler with a fit's
// design and seed sees the same resamples as that fit.
func NewResampler(design Design, seed uint64) (*Resampler, error) {
	n := design.Units
	if n < 1 || design.Clusters != nil && len(design.Clusters) != n || design.Strata != nil && len(design.Strata) != n {
		return nil, errors.New("a bootstrap needs at least one unit, and a cluster or stratum for all of them or none")
	}
	r := &Resampler{design: design, seed: seed, clusterOf: make([]int, n)}
	clusters, strata := numbering{}, numbering{}
	var stratumOf []int
	for unit := range n {
		cluster, stratum := unit, 0
		if design.Clusters != nil {
			cluster = clusters.of(design.Clusters[unit])
		}
		if design.Strata != nil {
			stratum = strata.of(design.Strata[unit])
		}
		if stratum == len(r.strata) {
			r.strata = append(r.strata, nil)
		}
		if cluster == len(stratumOf) {
			stratumOf, r.strata[stratum] = append(stratumOf, stratum), append(r.strata[stratum], cluster)
		}
		if r.clusterOf[unit] = cluster; stratumOf[cluster] != stratum {
			return nil, fmt.Errorf("the cluster of unit %d lies in two strata; each cluster must lie in one", unit+1)
		}
	}
	if len(stratumOf) == len(r.strata) {
		return nil, errors.New("no stratum has two clusters, so every resample would equal the data")
	}
	return r, nil
}

type numbering map[int]int

func (n numbering) of(label int) int {
	if _, ok := n[label]; !ok {
		n[label] = len(n)
	}
	return n[label]
}

// Replicate returns the replicate of an index.
func (r *Resampler) Replicate(index int) Replicate {
	replicate := Replicate{index, make([]int, r.design.Units), -1, random.New(r.seed, "bootstrap estimator", index, 0)}
	if index > 0 && r.design.FirstStageDraws > 0 {
		replicate.FirstStage = (index - 1) % r.design.FirstStageDraws
	}
	stream, drawn := random.New(r.seed, "bootstrap resample", index, 0), make([]int, r.design.Units)
	for _, clusters := range r.strata {
		for _, cluster := range clusters {
			if index > 0 {
				cluster = clusters[stream.IntN(len(clusters))]
			}
			drawn[cluster]++
		}
	}
	for unit, cluster := range r.clusterOf {
		replicate.Counts[unit] = drawn[cluster]
	}
	return replicate
}
