// Package sensitivity sets the results of several runs side by side: it says how far an answer moves
// over specifications that the data do not reject, and makes the table of `compare --estimates`.
package sensitivity

import (
	"bytes"
	"encoding/csv"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Base is the name of the run's own specification.
const Base = "base"

// Results is what one run found.
type Results struct {
	Name, Model, Data string
	// Assumption and Settings are those of its model.Alternative.
	Assumption, Settings string
	// Failure is why the fit failed if there are no Estimates, and otherwise why a policy did.
	Failure string
	// Converged means that its chains converged and its bootstrap is reliable.
	Converged bool
	Warnings  []report.Warning
	// Scores has the log predictive density of each left-out auction, if there is a likelihood.
	// Those of runs with one OutcomeHash can be compared.
	Scores      []float64
	OutcomeHash string
	Headlines   []model.Headline
	Estimates   []Estimate
	Policies    []*Policy
}

// Estimate is a quantity with its 95% interval.
type Estimate struct {
	Quantity           string
	Mean, Lower, Upper float64
}

// Interval implements report.Estimate.
func (e Estimate) Interval() (value, low, high float64) { return e.Mean, e.Lower, e.Upper }

// span is the interval, or the estimate itself where it has none.
func (e Estimate) span() (low, high float64) {
	if math.IsNaN(e.Lower) || math.IsNaN(e.Upper) {
		return e.Mean, e.Mean
	}
	return e.Lower, e.Upper
}

func find(estimates []Estimate, quantity string) (Estimate, bool) {
	i := slices.IndexFunc(estimates, func(e Estimate) bool { return e.Quantity == quantity })
	if i < 0 || math.IsNaN(estimates[i].Mean) {
		return Estimate{}, false
	}
	return estimates[i], true
}

// Policy is a policy's table, less the status quo.
type Policy struct {
	// Line is its name and flags.
	Name, Line string
	Settings   []Setting
	// Featured is the place in Settings of the one that its results lead with.
	Featured int
	Advice   model.Advice
}

// Setting is a row of that table.
type Setting struct {
	// Value is the row's "value", with its other keys where that alone would not tell the rows apart.
	Value     string
	Estimates []Estimate
}

// ReadPolicy reads a policy's CSV file. advice is nil for a policy of format 1.
func ReadPolicy(name string, text []byte, advice *model.Advice) (*Policy, error) {
	records, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(records) < 2 || !slices.Contains(records[0], "payment") || !slices.Contains(records[0], "status_quo") {
		return nil, errors.New("it is no table of a policy")
	}
	header, p, columns := records[0], &Policy{Name: name}, map[string]int{}
	for k, column := range header {
		columns[column] = k
	}
	var whole []string
	values := map[string]bool{}
	for row, cells := range records[1:] {
		if cells[columns["status_quo"]] == "true" {
			continue
		}
		if advice != nil && row == advice.Row {
			p.Featured = len(p.Settings)
		}
		p.Settings, values[cells[0]] = append(p.Settings, Setting{cells[0], estimatesOf(header, columns, cells)}), true
		keys := slices.DeleteFunc(slices.Clone(cells[:columns["payment"]]), func(key string) bool { return key == "" })
		whole = append(whole, strings.Join(keys, " / "))
	}
	for i := 0; len(values) < len(p.Settings) && i < len(p.Settings); i++ {
		p.Settings[i].Value = whole[i]
	}
	if advice != nil {
		p.Advice = *advice
	} else if len(p.Settings) > 0 {
		p.Advice.Label = strings.TrimSpace(name + " " + p.Settings[0].Value)
	}
	return p, nil
}

// estimatesOf reads the columns of a row that have intervals.
func estimatesOf(header []string, columns map[string]int, cells []string) (estimates []Estimate) {
	number := func(column string) float64 {
		x, err := strconv.ParseFloat(cells[columns[column]], 64)
		if err != nil {
			return math.NaN()
		}
		return x
	}
	for _, column := range header {
		if _, ok := columns[column+"_q2.5"]; ok {
			estimates = append(estimates, Estimate{column, number(column), number(column + "_q2.5"), number(column + "_q97.5")})
		}
	}
	return estimates
}

func (r *Results) policy(name string) *Policy {
	if i := slices.IndexFunc(r.Policies, func(p *Policy) bool { return p.Name == name }); i >= 0 {
		return r.Policies[i]
	}
	return nil
}

// setting returns the estimates of a policy's setting, or nil.
func (r *Results) setting(policy, value string) []Estimate {
	if p := r.policy(policy); p != nil {
		if i := slices.IndexFunc(p.Settings, func(s Setting) bool { return s.Value == value }); i >= 0 {
			return p.Settings[i].Estimates
		}
	}
	return nil
}

// effect is a setting's change in the payment as a share of the payment before it, which means the same in every model.
func (r *Results) effect(policy, value string) (Estimate, bool) {
	estimates := r.setting(policy, value)
	change, ok := find(estimates, "payment_change")
	after, _ := find(estimates, "payment")
	before := after.Mean - change.Mean
	return Estimate{change.Quantity, change.Mean / before, change.Lower / before, change.Upper / before}, ok && before > 0
}

// headlines spells out the model's by type.
func (r *Results) headlines() (all []model.Headline) {
	for _, h := range r.Headlines {
		for _, e := range r.Estimates {
			rest, ok := strings.CutPrefix(e.Quantity, h.Name)
			if ok && rest == "" {
				all = append(all, h)
			} else if ok && rest[0] == '[' {
				all = append(all, model.Headline{Name: e.Quantity, Label: h.Label + ", " + strings.TrimSuffix(rest[1:], "]"), Format: h.Format})
			}
		}
	}
	for i := 0; r.Headlines == nil && i < len(r.Estimates); i++ {
		all = append(all, model.Headline{Name: r.Estimates[i].Quantity, Label: r.Estimates[i].Quantity})
	}
	return all
}
