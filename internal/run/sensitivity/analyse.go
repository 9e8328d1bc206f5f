package sensitivity

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/loo"
	"github.com/lowbid-project/lowbid/internal/report"
)

// The data reject a specification that predicts worse than the best by more than this many standard errors
// and this many points. For smaller differences the standard error itself cannot be trusted.
const (
	rejectedErrors = 2
	rejectedPoints = 4
)

// Rule says which specifications are kept.
const Rule = "A specification is kept unless it failed, did not converge, or predicts left-out auctions worse than the best " +
	"by more than 2 standard errors and more than 4 points of log density. Where there is no such score, the data reject none. " +
	"A range spans the 95% intervals of all that are kept."

// Analysis is how far a run's answers move over specifications.
type Analysis struct {
	// Specifications begins with the run's own.
	Specifications []Specification
	// Ranges has the headlines, and then each policy's effect.
	Ranges   []Range
	Warnings report.Warnings
}

// Specification says how one fared.
type Specification struct {
	Name, Assumption, Settings, Failure string
	// Difference is its predictive score less the best's, or NaN, with a standard error.
	Difference, Error         float64
	Finished, Converged, Kept bool
}

// Status says in words whether a specification is kept, and why not.
func (s Specification) Status() string {
	switch {
	case !s.Finished:
		return "failed"
	case !s.Converged && s.Kept:
		return "kept, not converged"
	case s.Kept:
		return "kept"
	case !s.Converged:
		return "not converged"
	}
	return "rejected"
}

// Range is one answer under each specification.
type Range struct {
	// Policy, Line and Value are empty for a quantity of the fit.
	Policy, Line, Value string
	Quantity, Label     string
	Format              report.Format
	// Each has the answer under each specification, with NaN where there is none.
	Each []Estimate
	// Low and High span the intervals of those that are kept, and Money does so for a policy's total.
	Low, High float64
	Money     Estimate
	// Mover is the kept specification whose answer lies furthest from the run's own, or 0.
	Mover int
	// Verdict says whether a policy's advice stands under all that are kept.
	Verdict string
}

// Analyse returns the analysis and the rows of sensitivity.csv. The run's own results come first.
func Analyse(all []*Results) (*Analysis, [][]any) {
	a := &Analysis{Specifications: judge(all)}
	for _, h := range all[0].headlines() {
		a.add(Range{Quantity: h.Name, Label: h.Label, Format: h.Format}, all, func(r *Results) (Estimate, bool) {
			return find(r.Estimates, h.Name)
		})
	}
	for _, p := range all[0].Policies {
		if len(p.Settings) > 0 {
			a.addPolicy(p, all)
		}
	}
	a.warn(all)
	return a, a.rows(all)
}

// judge applies the Rule.
func judge(all []*Results) []Specification {
	// If none converged, a range that says so tells more than no range.
	lenient := !slices.ContainsFunc(all, func(r *Results) bool { return r.Converged })
	counts := func(r *Results) bool { return r.Estimates != nil && (r.Converged || lenient) }
	scored := func(r *Results) bool {
		return r.Scores != nil && r.OutcomeHash == all[0].OutcomeHash && (all[0].Scores == nil || len(r.Scores) == len(all[0].Scores))
	}
	var best []float64
	highest := math.Inf(-1)
	for _, r := range all {
		if total, _ := loo.Total(r.Scores); scored(r) && counts(r) && total > highest {
			best, highest = r.Scores, total
		}
	}
	specifications := make([]Specification, len(all))
	for i, r := range all {
		s := Specification{
			Name: r.Name, Assumption: r.Assumption, Settings: r.Settings, Failure: r.Failure,
			Finished: r.Estimates != nil, Converged: r.Converged, Difference: math.NaN(), Error: math.NaN(),
		}
		if scored(r) && len(r.Scores) == len(best) {
			s.Difference, s.Error = loo.Difference(r.Scores, best)
		}
		rejected := -s.Difference > max(rejectedErrors*s.Error, rejectedPoints)
		s.Kept = counts(r) && !rejected
		specifications[i] = s
	}
	return specifications
}

func noEstimate() Estimate { return Estimate{Mean: math.NaN(), Lower: math.NaN(), Upper: math.NaN()} }

// spanOf spans the intervals of some estimates. Its Mean is the mean of theirs.
func spanOf(estimates []Estimate) Estimate {
	if len(estimates) == 0 {
		return noEstimate()
	}
	span := Estimate{Lower: math.Inf(1), Upper: math.Inf(-1)}
	for _, e := range estimates {
		low, high := e.span()
		span.Mean, span.Lower, span.Upper = span.Mean+e.Mean, min(span.Lower, low), max(span.Upper, high)
	}
	span.Mean /= float64(len(estimates))
	return span
}

// over collects an answer under each specification, and spans those that are kept.
func (a *Analysis) over(all []*Results, answer func(*Results) (Estimate, bool)) (each []Estimate, span Estimate) {
	var kept []Estimate
	for i, r := range all {
		e, ok := answer(r)
		if !ok {
			e = noEstimate()
		} else if a.Specifications[i].Kept {
			kept = append(kept, e)
		}
		each = append(each, e)
	}
	return each, spanOf(kept)
}

func (a *Analysis) add(r Range, all []*Results, answer func(*Results) (Estimate, bool)) {
	each, span := a.over(all, answer)
	if math.IsNaN(span.Mean) {
		return
	}
	r.Each, r.Low, r.High = each, span.Lower, span.Upper
	furthest := 0.0
	for i, e := range each {
		if distance := math.Abs(e.Mean - each[0].Mean); a.Specifications[i].Kept && distance > furthest {
			r.Mover, furthest = i, distance
		}
	}
	a.Ranges = append(a.Ranges, r)
}

func (a *Analysis) addPolicy(p *Policy, all []*Results) {
	value := p.Settings[p.Featured].Value
	r := Range{Policy: p.Name, Line: p.Line, Value: value, Quantity: "payment_change", Label: p.Advice.Label, Format: report.Percent}
	_, r.Money = a.over(all, func(r *Results) (Estimate, bool) { return find(r.setting(p.Name, value), "total_payment_change") })
	r.Verdict = a.verdict(p, all)
	a.add(r, all, func(r *Results) (Estimate, bool) { return r.effect(p.Name, value) })
}

// Columns names the columns of sensitivity.csv.
func Columns() []string {
	return []string{"specification", "policy", "value", "quantity", "mean", "q2.5", "q97.5", "elpd_diff", "se_diff", "converged", "kept"}
}

// rows has every quantity of every specification, and then the range of each.
func (a *Analysis) rows(all []*Results) (rows [][]any) {
	type key struct{ policy, value, quantity string }
	addRow := func(s Specification, k key, e Estimate) {
		rows = append(rows, []any{
			s.Name, k.policy, k.value, k.quantity, e.Mean, e.Lower, e.Upper, s.Difference, s.Error, s.Converged, s.Kept,
		})
	}
	var order []key
	kept := map[key][]Estimate{}
	whole := Specification{Name: "range", Difference: math.NaN(), Error: math.NaN(), Converged: true, Kept: true}
	for i, r := range all {
		s := a.Specifications[i]
		add := func(policy, value string, estimates ...Estimate) {
			for _, e := range estimates {
				k := key{policy, value, e.Quantity}
				addRow(s, k, e)
				if s.Kept && !math.IsNaN(e.Mean) {
					if kept[k] == nil {
						order = append(order, k)
					}
					kept[k] = append(kept[k], e)
				}
			}
		}
		whole.Converged = whole.Converged && (s.Converged || !s.Kept)
		if !s.Finished {
			add("", "", noEstimate())
		}
		add("", "", r.Estimates...)
		for _, p := range r.Policies {
			for _, setting := range p.Settings {
				add(p.Name, setting.Value, setting.Estimates...)
			}
		}
	}
	for _, k := range order {
		addRow(whole, k, spanOf(kept[k]))
	}
	return rows
}
