package maths

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// span is a run of parameters within the vector of all.
type span struct{ at, end int }

func (s span) of(vector []float64) []float64 { return vector[s.at:s.end] }

// index is a span's linear function of attributes. Both start with a constant.
type index struct {
	span
	attributes int // the terms that follow these are the index's own
}

func (i index) value(theta, x []float64) float64 { return numeric.Dot(x[:i.attributes], i.of(theta)) }

// own returns the terms after the attributes.
func (i index) own(vector []float64) []float64 { return vector[i.at+i.attributes : i.end] }

// withShare adds the index's quadratic in the share of low-cost sellers.
func (i index) withShare(theta []float64, base, share float64) float64 {
	own := i.own(theta)
	return base + share*(own[0]+share*own[1])
}

// setRow writes a derivative by the index's parameters, given those by its constant and its own terms.
func (i index) setRow(row, x []float64, constant float64, own ...float64) {
	for a, value := range x[:i.attributes] {
		row[i.at+a] = constant * value
	}
	copy(i.own(row), own)
}

// kindLayout has the parameters of one kind of adjustment: equations (27) to (30).
type kindLayout struct {
	noDelay, noChange     index
	delaySize, changeSize span
}

// offerGroup has the paper's Beta density of the share, for one extent of competition.
type offerGroup struct{ alpha, beta index }

// layout places and names the parameters.
type layout struct {
	names []string
	kinds []kindLayout

	// The share of low-cost sellers has either these or offerGroups.
	alpha, beta, intensity, solicits index
	offerGroups                      []offerGroup

	// These five are adjacent, and estimated together.
	lowCost, extraCost, tolerance index
	penalty, highNoChange         span

	solicitation index
}

func newLayout(attributes []contracts.Attribute, m Method) *layout {
	l := new(layout)
	terms := func(block string, names ...string) span {
		at := len(l.names)
		for _, name := range names {
			l.names = append(l.names, block+"["+name+"]")
		}
		return span{at, len(l.names)}
	}
	const constantOnly = contracts.Project - 1
	linear := func(block string, scope contracts.Scope, own ...string) index {
		names := []string{"constant"}
		for _, a := range attributes {
			if a.Scope <= scope {
				names = append(names, a.Name)
			}
		}
		return index{terms(block, append(names, own...)...), len(names)}
	}
	for _, kind := range m.kindNames() {
		l.kinds = append(l.kinds, kindLayout{
			noDelay:    linear("no_delay_"+kind, contracts.Project, "high_cost"),
			delaySize:  terms("delay_"+kind, "log_shape", "log_shape_low_cost", "log_scale", "log_scale_low_cost"),
			noChange:   linear("no_change_"+kind, contracts.Project, "delayed"),
			changeSize: terms("change_"+kind, "mean", "log_sd"),
		})
	}
	if m.ShareModel == ByOffers {
		for offers := range m.OfferGroups + 1 {
			l.offerGroups = append(l.offerGroups, offerGroup{
				linear(fmt.Sprint("share_alpha_", offers), contracts.Market), linear(fmt.Sprint("share_beta_", offers), constantOnly),
			})
		}
	} else {
		l.alpha, l.beta = linear("log_share_alpha", contracts.Market), linear("log_share_beta", constantOnly)
		l.intensity = linear("intensity", contracts.Market, "high_share", "high_share2")
		l.solicits = linear("solicits", contracts.Market, "high_share", "intensity")
	}
	l.lowCost = linear("log_low_cost", contracts.Project, "share", "share2")
	l.extraCost = linear("log_extra_cost", contracts.Project, "share", "share2")
	l.tolerance = linear("log_risk_tolerance", contracts.Project)
	l.penalty = terms("log_penalty", "constant")
	l.highNoChange = terms("no_change_high_cost", m.kindNames()...)
	l.solicitation = linear("solicitation_cost", contracts.Agency, "share", "share2", "log_sd")
	return l
}

func (l *layout) seller(theta, x []float64) seller {
	return newSeller(math.Exp(l.tolerance.value(theta, x)), -math.Exp(theta[l.penalty.at]))
}

func (l *layout) initialCosts(theta, x []float64, share float64) (low, extra float64) {
	return math.Exp(l.lowCost.withShare(theta, l.lowCost.value(theta, x), share)),
		math.Exp(l.extraCost.withShare(theta, l.extraCost.value(theta, x), share))
}

func (l *layout) solicitationSD(theta []float64) float64 {
	return math.Exp(theta[l.solicitation.end-1])
}
