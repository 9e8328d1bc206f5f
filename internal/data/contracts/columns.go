package contracts

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

// role is a use for a column. Its own name is the best of its usual names.
type role struct {
	name     string
	required bool
	synonyms string // best first
}

var contractRoles = []role{
	{"contract", false, "contract_id contract_number award_id piid auction id"},
	{"seller", false, "winner vendor contractor supplier bidder"},
	{"solicited", true, "competed competitive competition"},
	{"offers", true, "number_of_offers number_of_offers_received number_of_bids bids"},
	{"contract_type", true, "fixed_price firm_fixed_price type_of_contract_pricing type"},
	{"base_price", true, "initial_price award_price price"},
	{"base_days", true, "base_duration duration days"},
	{"work_price_change", false, "price_change price_adjustment"},
	{"work_delay", false, "delay duration_adjustment"},
	{"options_price_change", false, ""},
	{"options_delay", false, ""},
	{"admin_price_change", false, ""},
	{"admin_delay", false, ""},
}

// transactionRoles have USAspending's names, then those of FPDS. A role that
// ends in _label stands in where its namesake is empty or not understood.
var transactionRoles = []role{
	{"award", true, "contract_award_unique_key award_id_piid piid"},
	{"parent_award", false, "parent_award_id_piid referenced_idv_piid idv_piid"},
	{"modification", true, "modification_number mod_number"},
	{"transaction", false, "transaction_number"},
	{"signed", true, "action_date date_signed signed_date"},
	{"start", false, "period_of_performance_start_date effective_date"},
	{"end", true, "period_of_performance_current_end_date current_completion_date completion_date"},
	{"obligation", true, "federal_action_obligation action_obligation dollars_obligated obligated_amount"},
	{"exercised_value", false, "base_and_exercised_options_value"},
	{"potential_value", false, "base_and_all_options_value"},
	{"offers", true, "number_of_offers_received"},
	{"reason", true, "action_type_code reason_for_modification"},
	{"reason_label", false, "action_type"},
	{"extent", true, "extent_competed_code"},
	{"extent_label", false, "extent_competed"},
	{"pricing", true, "type_of_contract_pricing_code type_of_contract"},
	{"pricing_label", false, "type_of_contract_pricing"},
	{"award_kind", false, "award_type_code contract_action_type"},
	{"award_kind_label", false, "award_type"},
	{"procedure", false, "solicitation_procedures_code"},
	{"procedure_label", false, "solicitation_procedures"},
	{"set_aside", false, "type_of_set_aside_code"},
	{"set_aside_label", false, "type_of_set_aside"},
	{"exemption", false, "other_than_full_and_open_competition_code reason_not_competed"},
	{"exemption_label", false, "other_than_full_and_open_competition"},
	{"commercial", false, "commercial_item_acquisition_procedures_code"},
	{"commercial_label", false, "commercial_item_acquisition_procedures"},
	{"commercial_it", false, "information_technology_commercial_item_category_code"},
	{"commercial_it_label", false, "information_technology_commercial_item_category"},
	{"product", false, "product_or_service_code"},
	{"department", false, "awarding_agency_code contracting_department_id maj_agency_cat"},
	{"department_label", false, "awarding_agency_name contracting_department_name"},
	{"country", false, "primary_place_of_performance_country_code place_of_performance_country_code"},
	{"country_label", false, "primary_place_of_performance_country_name"},
	{"state", false, "primary_place_of_performance_state_code pop_state_code"},
	{"seller", false, "recipient_name vendor_name"},
	{"seller_id", false, "recipient_parent_uei recipient_parent_duns parent_duns_number recipient_uei recipient_duns duns_number"},
}

func (r role) names() []string { return append([]string{r.name}, strings.Fields(r.synonyms)...) }

// find returns the position of the first of the names that the header has, or -1.
func find(header []string, names ...string) int {
	for _, name := range names {
		wanted := table.Fold(name)
		if at := slices.IndexFunc(header, func(cell string) bool { return table.Fold(cell) == wanted }); at >= 0 {
			return at
		}
	}
	return -1
}

var knownNames = sync.OnceValue(func() map[string]bool {
	known := map[string]bool{}
	for _, r := range slices.Concat(contractRoles, transactionRoles) {
		for _, name := range r.names() {
			known[table.Fold(name)] = true
		}
	}
	return known
})

func knownName(name string) bool { return knownNames()[table.Fold(name)] }

// layout is where one table has its roles.
type layout struct {
	transactions bool
	positions    map[string]int
	lacking      []string // required roles
}

func match(header []string, roles []role, chosen map[string]string) layout {
	l := layout{positions: map[string]int{}}
	for _, r := range roles {
		names := r.names()
		if name, ok := chosen[r.name]; ok {
			names = []string{name}
		}
		if at := find(header, names...); at >= 0 {
			l.positions[r.name] = at
		}
	}
	for _, r := range roles {
		if r.required && !l.has(r.name) {
			l.lacking = append(l.lacking, r.name)
		}
	}
	return l
}

func (l layout) has(name string) bool {
	_, coded := l.positions[name]
	_, labelled := l.positions[name+"_label"]
	return coded || labelled
}

// findLayout takes a table for transactions if it has modification numbers and obligations.
func findLayout(source string, header []string, chosen map[string]string) (layout, error) {
	roles, what := transactionRoles, "transactions"
	l := match(header, roles, chosen)
	if l.transactions = l.has("modification") && l.has("obligation"); !l.transactions {
		roles, what = contractRoles, "contracts"
		l = match(header, roles, chosen)
	}
	var known []string
	for _, r := range roles {
		known = append(known, r.name)
	}
	for _, name := range slices.Sorted(maps.Keys(chosen)) {
		if !slices.Contains(known, name) {
			return l, fmt.Errorf("--column %s: a table of %s has the roles %s", name, what, strings.Join(known, ", "))
		}
		if _, ok := l.positions[name]; !ok {
			return l, noColumn(source, header, chosen[name])
		}
	}
	if len(l.lacking) > 0 {
		return l, &table.Error{Source: source, Problem: fmt.Sprintf(
			"read as a table of %s, has no column for %s; name one with --column %s=NAME, or give a USAspending download of contract transactions (not of award summaries)",
			what, strings.Join(l.lacking, ", "), l.lacking[0])}
	}
	return l, nil
}

func noColumn(source string, header []string, name string) error {
	return &table.Error{Source: source, Problem: fmt.Sprintf("has no column %s; %s", table.Quote(name), usage.Hint(name, header))}
}

// cursor reads the cells of one row by role, and keeps the first fault.
type cursor struct {
	table   *table.Table
	columns map[string]*table.Column
	row     int
	err     error
}

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *cursor) missing(name string) bool {
	return c.columns[name] == nil || c.columns[name].Missing(c.row)
}

func (c *cursor) text(name string) string {
	if c.missing(name) {
		return ""
	}
	return strings.Clone(c.columns[name].ID(c.row))
}

func (c *cursor) number(name string) float64 {
	if c.columns[name] == nil {
		return math.NaN()
	}
	value, err := c.columns[name].Number(c.row)
	c.fail(err)
	return value
}

func (c *cursor) reject(name, problem string) { c.fail(c.columns[name].Fault(c.row, problem)) }

// offers returns 0 if none are recorded.
func (c *cursor) offers() int {
	offers := c.number("offers")
	if math.IsNaN(offers) {
		return 0
	}
	if offers < 0 || offers != math.Floor(offers) {
		c.reject("offers", "is not a number of offers; correct it, or leave it empty")
	}
	return int(min(offers, 1e6))
}

func parseYesNo(text string) (value, ok bool) {
	switch strings.ToLower(text) {
	case "1", "1.0", "1.00", "true", "yes", "y", "t":
		return true, true
	case "0", "0.0", "0.00", "false", "no", "n", "f":
		return false, true
	}
	return false, false
}
