package contracts

import (
	"math"
	"slices"
	"strings"
	"time"
)

// selectSample admits the awards that pass the rules, and lists every row of the others.
func (r *reader) selectSample(awards []*award) {
	deadline := math.Inf(1)
	if date, err := time.Parse(time.DateOnly, r.options.EndedBy); err == nil {
		deadline = dayOf(date)
	}
	markets := map[market][]*award{}
	for _, a := range awards {
		if a.terms != nil {
			markets[a.market()] = append(markets[a.market()], a)
		}
	}
	for _, a := range awards {
		reason := r.options.exclusion(a, deadline)
		if reason == "" {
			derived := a.derivedAttributes(markets[a.market()])
			for i, s := range r.sources {
				if s.column == "" {
					a.Attributes[i] = bit(derived[strings.TrimPrefix(s.Name, ScopeNames[s.Scope]+"_")])
				}
			}
			reason = r.admit(a.Contract)
		}
		r.enter(&a.Contract, &a.history[0].origin, reason)
		for i := 0; reason != "" && i < len(a.history); i++ {
			r.drop(&a.history[i].origin, a.ID, reason)
		}
	}
}

// exclusion returns the first rule that an award breaks, in the order of the paper's Table A2.
func (rules *Rules) exclusion(a *award, deadline float64) string {
	switch {
	case a.terms == nil:
		return "the base award is not in the data"
	case a.history[0].excluded != "":
		return a.history[0].excluded
	case a.fault != "":
		return a.fault
	case !lists(rules.AwardTypes, a.awardType, strings.EqualFold):
		return "other award type (--award-type)"
	case !lists(rules.ProductCodes, a.product, strings.HasPrefix):
		return "other product or service (--product-code)"
	case rules.MaxPrice > 0 && a.ceiling >= rules.MaxPrice:
		return "too large (--max-price)"
	case a.nominalPrice < rules.MinPrice:
		return "too small (--min-price)"
	case a.BaseDays < float64(rules.MinDays):
		return "too short (--min-days)"
	case rules.MaxDays > 0 && a.BaseDays > float64(rules.MaxDays):
		return "too long (--max-days)"
	case a.lastEnd > deadline:
		return "had not ended (--ended-by)"
	case a.abroad && !rules.KeepForeign:
		return "performed abroad (--keep-foreign)"
	case !(a.BasePrice > 0 && a.BaseDays > 0):
		return "base price or duration is missing or not positive"
	case !recognised(a.extent) || !recognised(a.pricing):
		return "extent of competition or contract type is missing or unknown"
	case !rules.KeepInconsistent && (a.BasePrice+a.Adjustment() > 3*a.ceiling || a.lastEnd-a.history[0].end > 20*a.BaseDays):
		return "inconsistent price or duration (--keep-inconsistent)"
	case a.setAside && !rules.KeepRestricted:
		return "set aside (--keep-restricted)"
	case a.exempt && !rules.KeepRestricted:
		return "exempt from competition by law (--keep-restricted)"
	case !lists(rules.Procedures, a.procedure, strings.EqualFold) && (a.Solicited || a.procedure != ""):
		return "other solicitation procedure (--procedure)"
	}
	return ""
}

func lists(choices []string, code string, matches func(code, choice string) bool) bool {
	return slices.ContainsFunc(choices, func(choice string) bool { return choice == all || matches(code, strings.ToUpper(choice)) })
}

// market is what makes two contracts similar.
type market struct {
	product, awardType, state string
	commercial, defense       bool
}

func (a *award) market() market {
	return market{a.product, a.awardType, a.state, a.commercial, a.defense}
}

// derivedAttributes looks back three years among the similar awards, kept or not.
func (a *award) derivedAttributes(similar []*award) map[string]bool {
	const threeYears = 1096
	values := map[string]bool{
		"long": a.BaseDays > 90, "large": a.ceiling > 300_000, "service": a.product >= "A",
		"commercial": a.commercial, "defense": a.defense, "definitive": a.awardType == "D",
	}
	winner := ""
	for _, other := range similar {
		if age := a.history[0].signed - other.history[0].signed; age > 0 && age <= threeYears {
			values["similar"] = values["similar"] || other.department == a.department
			if winner == "" {
				winner = other.sellerID
			} else if other.sellerID != "" && other.sellerID != winner {
				values["past_winners"] = true
			}
			if values["similar"] && values["past_winners"] {
				break
			}
		}
	}
	return values
}
