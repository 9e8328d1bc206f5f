package maths

import (
	"fmt"

	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// emitter takes a reported quantity, with its name as a format and arguments.
type emitter func(format string, value float64, args ...any)

// report emits each reported quantity at x, the headline ones first.
func (l *Layout) report(x []float64, emit emitter) {
	for k, name := range l.Types {
		if l.Risk == "by-type" && l.risks[k] >= 0 {
			emit("risk_aversion[%s]", l.RiskAversion(x, k), name)
		}
	}
	if l.Risk == "common" && l.risks[0] >= 0 {
		emit("risk_aversion", l.RiskAversion(x, 0))
	}
	p := l.spare.Get().(*Primitives)
	defer l.spare.Put(p)
	p.moveTo(x)
	deviations := make([]float64, len(l.Types))
	for k, name := range l.Types {
		var mean float64
		mean, deviations[k] = dist.Moments(&p.costs[k])
		emit("cost_mean[%s]", mean, name)
	}
	for k, name := range l.Types {
		emit("cost_sd[%s]", deviations[k], name)
	}
	l.reportLaw(x, emit)
	for j, r := range l.Scaling {
		emit("scale_effect[%s]", x[l.ScalingAt+j]/r.Spread, r.Name)
	}
	for k, name := range l.Types {
		for j, r := range l.Shaping {
			emit("shape_effect[%s,%s]", l.rates(x, k)[j]/r.Spread, name, r.Name)
		}
	}
	l.reportExtensions(x, emit)
	for k, name := range l.Types {
		for j, psi := range l.Psi(x, k) {
			emit("psi[%s,%d]", psi, name, j+1)
		}
	}
}

func (l *Layout) reportLaw(x []float64, emit emitter) {
	u, deviation := l.MeanLaw(x), 1.0
	if l.Heavy {
		deviation = sealed.HeavyDeviation
	}
	if !u.isPoint() {
		emit("sigma_u", u.below*deviation)
	}
	if l.Kind == SplitLaw {
		emit("sigma_u_above", u.above*deviation)
	}
	if l.Kind >= FlexibleLaw {
		emit("mu_u", u.centre)
	}
	if l.Kind == FlexibleLaw {
		emit("floor_u", u.floor)
	}
}

func (l *Layout) reportExtensions(x []float64, emit emitter) {
	spread, widening := l.SizeEffects(x)
	if l.spreadAt < l.wideningAt {
		emit("size_effect_sigma_u", spread)
	}
	if l.wideningAt < l.strayAt {
		emit("size_effect_width", widening)
	}
	if l.Strays {
		strays := sealed.NewStrays(l.StrayCoordinates(x), 0, 0)
		emit("stray_share", strays.Share)
		emit("stray_centre", strays.Centre)
		emit("stray_width", strays.Width)
	}
	if l.Peaked {
		location, width := l.Peak(x)
		emit("peak_location", location)
		emit("peak_width", width)
	}
	if l.PriorScale == 0 {
		common, types := l.family.Scales(x)
		if !l.Peaked || l.Terms > 2 {
			emit("prior_scale", common)
		}
		if len(l.Types) > 1 {
			emit("prior_scale_types", types)
		}
	}
}

// Names implements mcmc.Model.
func (l *Layout) Names() (names []string) {
	l.report(make([]float64, l.Dimension), func(format string, _ float64, args ...any) {
		names = append(names, fmt.Sprintf(format, args...))
	})
	return names
}

// Quantities implements mcmc.Model.
func (l *Layout) Quantities(x, out []float64) {
	l.report(x, func(_ string, value float64, _ ...any) { out[0], out = value, out[1:] })
}
