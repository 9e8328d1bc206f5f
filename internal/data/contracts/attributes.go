package contracts

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// derivedAttributes are worked out from a download, and are its default attributes.
var derivedAttributes = [len(ScopeNames)][]string{
	Project: {"long", "large", "service", "commercial", "defense", "definitive"},
	Agency:  {"similar"},
	Market:  {"past_winners"},
}

// source says where an attribute comes from: a condition, a column of 0 and 1, or neither.
type source struct {
	Attribute
	column    string
	condition *table.Condition
}

func (o *Options) attributeLists() [len(ScopeNames)]*[]string {
	return [...]*[]string{&o.Project, &o.Agency, &o.Market}
}

// chooseAttributes fills in the lists that the user left empty, from the first table.
func (r *reader) chooseAttributes(t *table.Table) error {
	for scope, list := range r.options.attributeLists() {
		prefix := ScopeNames[scope] + "_"
		if len(*list) == 0 && r.Transactions {
			*list = derivedAttributes[scope]
		} else if len(*list) == 0 {
			for at, name := range t.Header {
				if strings.HasPrefix(snakeCase(name), prefix) && holdsOnlyYesNo(t.Column(at), t.Len()) {
					*list = append(*list, snakeCase(name))
				}
			}
			slices.Sort(*list)
		}
		for _, text := range *list {
			s := source{Attribute: Attribute{strings.TrimPrefix(text, prefix), Scope(scope)}, column: text}
			switch {
			case text == none:
				continue
			case r.Transactions && slices.Contains(slices.Concat(derivedAttributes[:]...), text):
				s.column = ""
			case strings.ContainsAny(text, "=<>"):
				condition, err := table.ParseCondition(text)
				if err != nil {
					return fmt.Errorf("a covariate's condition is written as for %w", err)
				}
				s.column, s.condition = condition.Column, &condition
			}
			if slices.ContainsFunc(r.sources, func(other source) bool { return other.Name == s.Name }) {
				s.Name = prefix + s.Name
			}
			r.sources = append(r.sources, s)
		}
	}
	return nil
}

func snakeCase(name string) string {
	return strings.Join(strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return strings.ContainsRune(" _-.", r) }), "_")
}

func holdsOnlyYesNo(column *table.Column, rows int) bool {
	for row := range rows {
		if _, ok := parseYesNo(column.Text(row)); !ok && !column.Missing(row) {
			return false
		}
	}
	return true
}

// read returns a row's value of an attribute that has a column.
func (s *source) read(c *cursor, column *table.Column) (value, present bool) {
	if s.condition != nil {
		value, err := s.condition.Holds(column, c.row)
		c.fail(err)
		return value, value || !column.Missing(c.row)
	}
	value, ok := parseYesNo(column.Text(c.row))
	if !ok && !column.Missing(c.row) {
		c.fail(column.Fault(c.row, fmt.Sprintf("is not 0 or 1, as a covariate of this model must be; give a condition, such as '%s>100' or '%s=VALUE'", s.column, s.column)))
	}
	return value, ok
}

// keepIndependentAttributes leaves out those that a constant and the earlier
// ones determine, since their effects could not be told apart.
func (r *reader) keepIndependentAttributes() {
	basis := [][]float64{slices.Repeat([]float64{1}, len(r.Contracts))}
	var kept []int
	var idle []string
	for a, s := range r.sources {
		rest := make([]float64, len(r.Contracts))
		for i := range rest {
			rest[i] = float64(r.Contracts[i].Attributes[a])
		}
		for _, earlier := range basis {
			numeric.AddScaled(rest, -numeric.Dot(rest, earlier)/numeric.Dot(earlier, earlier), earlier)
		}
		if numeric.Dot(rest, rest) > 1e-6 {
			basis, kept, r.Attributes = append(basis, rest), append(kept, a), append(r.Attributes, s.Attribute)
		} else {
			idle = append(idle, s.Name)
		}
	}
	for i := range r.Contracts {
		values := r.Contracts[i].Attributes
		for to, from := range kept {
			values[to] = values[from]
		}
		r.Contracts[i].Attributes = values[:len(kept)]
	}
	if len(idle) > 0 && len(r.Contracts) > 0 {
		r.note("Not used as attributes, being constant or fixed by the others: %s.", strings.Join(idle, ", "))
	}
}

func (r *reader) keepAttributes(wanted []Attribute) error {
	places := make([]int, len(wanted))
	for i, a := range wanted {
		places[i] = slices.IndexFunc(r.sources, func(s source) bool { return s.Attribute == a })
		if places[i] < 0 {
			return fmt.Errorf("the contracts lack the %s attribute %s, which the fit has; add its column", ScopeNames[a.Scope], a.Name)
		}
	}
	r.Attributes = wanted
	for i := range r.Contracts {
		values := make([]byte, len(places))
		for to, from := range places {
			values[to] = r.Contracts[i].Attributes[from]
		}
		r.Contracts[i].Attributes = values
	}
	return nil
}
