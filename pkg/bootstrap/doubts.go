package bootstrap

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// FewestClusters is the least number of clusters, less one for each stratum after
// the first, in a reliable design. With so many, a mean's 95% interval covers about 93%.
const FewestClusters = 20

const (
	// Resamples of a stratum of G clusters show (G − 1)/G of its variance.
	leastVarianceShown = 0.9
	// A resample misses all of m clusters with a chance of about exp(−m).
	fewestHolders = 5
)

// Need is a part of the data that an estimate rests on, such as a type's auctions.
type Need struct {
	// Name is a plural noun phrase, such as "the bids of type small".
	Name string
	// Units lists those that hold it.
	Units []int
}

// Doubts says why the design cannot give honest intervals. Each reason is a
// clause in lower case, and a sound design has none.
func (r *Resampler) Doubts() (reasons []string) {
	sizes := make([]float64, r.design.Units)
	for _, cluster := range r.clusterOf {
		sizes[cluster]++
	}
	clusters, squares, shown, units := 0, 0.0, 0.0, float64(r.design.Units)
	for _, stratum := range r.strata {
		clusters += len(stratum)
		for _, cluster := range stratum {
			squares += sizes[cluster] * sizes[cluster]
			shown += sizes[cluster] * (1 - 1/float64(len(stratum))) / units
		}
	}
	switch even := units * units / squares; {
	case clusters < FewestClusters:
		reasons = append(reasons, fmt.Sprintf("there are only %d %s to draw from, and intervals need at least %d",
			clusters, r.drawn(), FewestClusters))
	case even < FewestClusters/2:
		reasons = append(reasons, fmt.Sprintf("the %d clusters are so uneven that they count as %.0f of one size",
			clusters, even))
	case shown < leastVarianceShown || clusters-len(r.strata)+1 < FewestClusters:
		reasons = append(reasons, fmt.Sprintf(
			"the %d strata have only %d %s among them, so resamples cannot vary enough, and show %.0f%% of the variance",
			len(r.strata), clusters, r.drawn(), 100*shown))
	}
	return reasons
}

// Unmet is Doubts for the needs that so few clusters hold that a resample may lose
// them, or cannot vary them. A need with no units is passed over.
func (r *Resampler) Unmet(needs ...Need) (reasons []string) {
	for _, need := range needs {
		holders := map[int]bool{}
		for _, unit := range need.Units {
			holders[r.clusterOf[unit]] = true
		}
		if len(holders) > 0 && len(holders) < fewestHolders {
			reasons = append(reasons, fmt.Sprintf("%s lie in only %d of the %s, so resamples may lose them and hardly vary them",
				need.Name, len(holders), r.drawn()))
		}
	}
	return reasons
}

func (r *Resampler) drawn() string {
	if r.design.Clusters != nil {
		return "clusters"
	}
	return "auctions or contracts"
}

// Doubts is Resampler.Doubts for what only the replicates show: that they never
// vary, or that many lack a statistic which the data have. Reliable judges failures.
func (r *Result) Doubts() (reasons []string) {
	succeeded, lost, mostLacking, varies := r.Replicates-r.Failed, 0, 0, false
	for statistic := range r.cells.Plan.Outcomes {
		if math.IsNaN(r.Estimate(statistic)) {
			continue
		}
		known := sample.Known(r.Values(statistic))
		for _, value := range known {
			varies = varies || value != known[0]
		}
		if lacking := succeeded - len(known); float64(lacking) > MostFailures*float64(succeeded) {
			lost, mostLacking = lost+1, max(mostLacking, lacking)
		}
	}
	if succeeded >= FewestReplicates && !varies {
		reasons = append(reasons, "every resample gives the same estimates")
	}
	if lost > 0 {
		reasons = append(reasons, fmt.Sprintf("up to %d of the %d resamples lose what %d of the estimates rest on, "+
			"such as a rare type or category", mostLacking, succeeded, lost))
	}
	return reasons
}

// Centred reports whether the resamples lie around the estimate. If their median
// is over two standard errors from it, they do not mimic its sampling error.
func (s Summary) Centred() bool {
	return !(math.Abs(s.Estimate-s.Median) > 2*s.SE+1e-9*math.Abs(s.Estimate))
}
