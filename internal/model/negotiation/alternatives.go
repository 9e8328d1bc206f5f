package negotiation

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
)

var headlines = []model.Headline{
	{Name: "low_cost_share", Label: "Share of low-cost sellers", Format: report.Percent},
	{Name: "cost_difference", Label: "Extra cost of a high-cost seller", Format: report.Money},
	{Name: "lone_rent", Label: "Rent of a lone low-cost seller", Format: report.Money},
	{Name: "search_cost", Label: "Search cost of a further bid", Format: report.Money},
	{Name: "solicitation_cost", Label: "Cost of soliciting", Format: report.Money},
}

// alternatives are the variants of the paper's appendix H that keep the sample, and this estimator's own choices.
func alternatives(fitted model.Study) (list []model.Alternative) {
	add := func(name, assumption, settings string) {
		list = append(list, model.Alternative{Name: name, Assumption: assumption, Settings: settings})
	}
	add("joint", "the share of low-cost sellers", "share-model = 'joint'")
	for _, groups := range []int{3, 4, 5} {
		add(fmt.Sprint("by-offers-", groups), "the share of low-cost sellers",
			fmt.Sprintf("share-model = 'by-offers'\noffer-groups = %d", groups))
	}
	add("two-kinds", "the kinds of adjustment", "adjustment-kinds = 2")
	add("entry-cost-1", "sellers' entry costs", "entry-cost = 0.01")
	add("entry-cost-2", "sellers' entry costs", "entry-cost = 0.02")
	add("entry-cost-5", "sellers' entry costs", "entry-cost = 0.05")
	add("averse-prior", "the penalty", "neutral-prior = false")
	add("wide-prior", "the penalty", "prior-scale = 2.0")
	add("pooled-weights", "the weights", "implied-weights = false")
	attributes := fitted.(*study).Project
	if size := slices.IndexFunc(attributes, func(name string) bool {
		return strings.TrimPrefix(name, "project_") == "large"
	}); size >= 0 {
		rest := []string{strconv.Quote("none")}
		for _, name := range slices.Delete(slices.Clone(attributes), size, size+1) {
			rest = append(rest, strconv.Quote(name))
		}
		add("no-size", "the attributes", "covariate = ["+strings.Join(rest[min(1, len(rest)-1):], ", ")+"]")
	}
	return list
}
