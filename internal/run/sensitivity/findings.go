package sensitivity

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Kept counts the specifications that are kept.
func (a *Analysis) Kept() (count int) {
	for _, s := range a.Specifications {
		if s.Kept {
			count++
		}
	}
	return count
}

func names(list []string) string { return usage.Abridge(list, 4) }

// nothing is a share of the payment too small to have a sign.
const nothing = 1e-4

// verdict says whether what the run found of a policy holds under the other specifications.
func (a *Analysis) verdict(p *Policy, all []*Results) string {
	value := p.Settings[p.Featured].Value
	own, _ := all[0].effect(p.Name, value)
	keep := p.Advice.Choice && !p.Advice.Better
	var against []string
	count, unsure := 0, 0
	for i, r := range all {
		effect, ok := r.effect(p.Name, value)
		if !ok || !a.Specifications[i].Kept {
			continue
		}
		count++
		low, high := effect.span()
		switch other := r.policy(p.Name).Advice; {
		case keep && other.Better && math.Abs(other.Change.Mean) > nothing*other.Total.Mean:
			against = append(against, r.Name)
		case keep:
		case effect.Mean*math.Copysign(1, own.Mean) <= nothing && math.Abs(own.Mean) > nothing:
			against = append(against, r.Name)
		case low <= 0 && high >= 0:
			unsure++
		}
	}
	claim := "The sign of the effect"
	if keep {
		claim = "The advice to keep today's rules"
	} else if p.Advice.Choice {
		claim = "The advice"
	}
	switch {
	case against != nil:
		return fmt.Sprintf("%s does not stand under %d of %d: %s.", claim, len(against), count, names(against))
	case unsure > 0:
		return fmt.Sprintf("%s stands under all %d, but under %d the interval holds zero.", claim, count, unsure)
	}
	return fmt.Sprintf("%s stands under all %d.", claim, count)
}

func (a *Analysis) warn(all []*Results) {
	for i, s := range a.Specifications {
		switch {
		case !s.Finished:
			a.Warnings.Addf(false, "The specification %s failed, so the range leaves it out: %s", s.Name, s.Failure)
		case s.Failure != "":
			a.Warnings.Addf(false, "Under the specification %s a policy failed, so its range leaves that out: %s", s.Name, s.Failure)
		case !s.Converged && !s.Kept:
			a.Warnings.Addf(false, "The specification %s did not converge, or its bootstrap is unreliable, so the range leaves it out.", s.Name)
		case i == 0 && !s.Kept:
			a.Warnings.Addf(true, "The data reject this run's own specification: another predicts better by %.0f (se %.0f). The range leaves it out.",
				-s.Difference, s.Error)
		}
	}
	if slices.ContainsFunc(a.Specifications, func(s Specification) bool { return s.Kept && !s.Converged }) {
		a.Warnings.Addf(true, "Every specification is unconverged or has an unreliable bootstrap, so the range cannot be trusted yet.")
	}
	for _, r := range a.Ranges {
		var lacking []string
		for i, e := range r.Each {
			if r.Policy != "" && a.Specifications[i].Kept && all[i].Failure == "" && math.IsNaN(e.Mean) {
				lacking = append(lacking, all[i].Name)
			}
		}
		if lacking != nil {
			a.Warnings.Addf(false, "The range of %s leaves out %s, under which that setting has no result.", r.Label, names(lacking))
		}
	}
}

// Span puts a range into words.
func (r Range) Span() string { return r.Format.Of(r.Low) + " to " + r.Format.Of(r.High) }

// Findings gives the range of the first headline and of each policy's effect.
func (a *Analysis) Findings() (findings []string) {
	for i, r := range a.Ranges {
		var text string
		switch {
		case r.Policy != "":
			text = fmt.Sprintf("Under those specifications, %s changes the payment by %s of today's", r.Label, r.Span())
			if !math.IsNaN(r.Money.Mean) {
				text += fmt.Sprintf(", or by %s to %s in all", report.Roughly(r.Money.Lower), report.Roughly(r.Money.Upper))
			}
			text += ". " + r.Verdict
		case i == 0:
			text = fmt.Sprintf("%s: from %s, over the %d of %d specifications that are kept. This run's own gives %s.",
				r.Label, r.Span(), a.Kept(), len(a.Specifications), r.Format.Say(r.Each[0]))
		default:
			continue
		}
		if s := a.Specifications[r.Mover]; r.Mover > 0 {
			text += fmt.Sprintf(" The assumption that moves it most is %s: under %s it is %s.", s.Assumption, s.Name, r.Format.Of(r.Each[r.Mover].Mean))
		}
		findings = append(findings, text)
	}
	return findings
}
