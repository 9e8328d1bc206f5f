package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// outcomes are the expected results of an auction: three for the buyer, then each
// type's chance of winning and its profit.
type outcomes []float64

// The places of the buyer's outcomes, and of the first type's chance of winning.
const (
	Payment = iota
	Awarded
	Efficient
	FirstShare
)

// OutcomeCount counts the outcomes among that many types.
func OutcomeCount(types int) int { return FirstShare + 2*types }

// WinShare places type k's chance of winning.
func WinShare(k int) int { return FirstShare + 2*k }

func profit(k int) int { return FirstShare + 2*k + 1 }

// IsMoney reports whether an outcome is proportional to u.
func IsMoney(outcome int) bool {
	return outcome == Payment || outcome > FirstShare && (outcome-FirstShare)%2 == 1
}

// OutcomeNames returns the outcomes' names in tables.
func OutcomeNames(types []string) []string {
	names := []string{"payment", "award_probability", "efficient_share"}
	for _, name := range types {
		names = append(names, "win_share["+name+"]", "profit["+name+"]")
	}
	return names
}

func (o outcomes) addAward(a equilibrium.Award) {
	o[Payment] += a.Probability * a.Bid
	o[Awarded] += a.Probability
	o[Efficient] += a.Efficient
	o[WinShare(a.Type)] += a.Probability
	o[profit(a.Type)] += a.Probability * (a.Bid - a.Cost)
}

// rescale makes the chance of an award the one that is known exactly, which
// takes out most of the error of a quadrature.
func (o outcomes) rescale(chance float64) {
	if o[Awarded] == 0 {
		return
	}
	factor := chance / o[Awarded]
	for i := range o {
		o[i] *= factor
	}
}

// secondPrice writes the outcomes when bidders bid their costs, and the lowest is
// paid the next lowest or the reserve. A winner's profit is the integral over its
// possible costs of its chance of being cheaper than every rival.
func secondPrice(costs []dist.Tilted, lineup []int, reserve float64, out outcomes) {
	clear(out)
	ceiling, survivals, densities := min(reserve, 1), make([]float64, len(costs)), make([]float64, len(costs))
	panels := math.Ceil(24 * ceiling)
	var edges []float64
	if costs[0].Peaked() {
		edges = costs[0].Edges(24, ceiling)
		panels = float64(len(edges) - 1)
	}
	for panel := range int(panels) {
		for q, t := range panelNodes {
			cost, weight := ceiling*(float64(panel)+t)/panels, ceiling*panelWeights[q]/panels
			if edges != nil {
				width := edges[panel+1] - edges[panel]
				cost, weight = edges[panel]+t*width, width*panelWeights[q]
			}
			all := 1.0
			for k := range costs {
				survivals[k], densities[k], _ = costs[k].At(cost)
				all *= numeric.Power(survivals[k], lineup[k])
			}
			for k, count := range lineup {
				rivals := weight * float64(count) * all / survivals[k]
				out[WinShare(k)] += rivals * densities[k]
				out[profit(k)] += rivals * (1 - survivals[k])
				out[Awarded] += rivals * densities[k]
				out[Payment] += rivals * (densities[k]*cost + 1 - survivals[k])
			}
		}
	}
	out[Efficient] = out[Awarded]
}
