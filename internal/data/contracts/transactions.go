package contracts

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// transaction is one action on an award. Dates are days, and what is missing is NaN.
type transaction struct {
	origin
	award, modification, number string
	signed, end, obligation     float64
	reason                      string
	terms                       *terms // of a base award only
}

// terms are what was agreed at the start.
type terms struct {
	start, exercised, potential                   float64
	offers                                        int
	extent, pricing, awardType, procedure         string
	product, department, state, seller, sellerID  string
	setAside, exempt, commercial, defense, abroad bool
}

func (r *reader) transactionReader(c *cursor, l layout) func(origin) {
	order := r.options.Dates
	if order == table.EitherOrder {
		order = table.DateOrder(c.columns["signed"], c.columns["start"], c.columns["end"])
	}
	for _, rule := range [][2]string{{"product", "--product-code"}, {"award_kind", "--award-type"}, {"procedure", "--procedure"}} {
		if !l.has(rule[0]) {
			r.note("There is no column for %s, so its rule excludes contracts; pass %s all to lift it.", rule[0], rule[1])
		}
	}
	// A bare PIID is unique only within its parent award.
	barePIID := !strings.Contains(table.Fold(c.columns["award"].Name), "uniquekey")
	return func(from origin) {
		t := transaction{
			origin: from, award: c.text("award"), modification: strings.ToUpper(c.text("modification")), number: cmp.Or(c.text("transaction"), "0"),
			signed: c.date("signed", order), end: c.date("end", order), obligation: c.number("obligation"), reason: c.code("reason", reasonCodes),
		}
		if parent := c.text("parent_award"); barePIID && parent != "" && t.award != "" {
			t.award += "_" + parent
		}
		if t.award == "" {
			r.drop(&from, "", "missing award id")
			return
		}
		// Spreadsheets strip the zeros of 0001, so they cannot tell transactions apart.
		t.modification = strings.TrimLeft(t.modification, "0")
		if t.modification == "" && (t.reason == "" || !c.missing("modification")) || t.reason == "" && t.modification == "P00000" {
			t.terms = c.terms(order)
		}
		r.transactions = append(r.transactions, t)
	}
}

func (c *cursor) terms(order string) *terms {
	product, _, _ := strings.Cut(c.text("product"), ":")
	return &terms{
		start: c.date("start", order), exercised: c.number("exercised_value"), potential: c.number("potential_value"), offers: c.offers(),
		extent: c.code("extent", extentCodes), pricing: c.code("pricing", pricingCodes),
		awardType: c.code("award_kind", awardCodes), procedure: c.code("procedure", procedureCodes),
		product: strings.ToUpper(product), department: cmp.Or(strings.TrimLeft(c.text("department"), "0"), c.text("department_label")),
		state: c.text("state"), seller: c.text("seller"), sellerID: cmp.Or(c.text("seller_id"), c.text("seller")),
		setAside: c.code("set_aside", setAsideCodes) == unknownCode, exempt: recognised(c.code("exemption", exemptionCodes)),
		commercial: c.code("commercial", commercialCodes) == "A" || recognised(c.code("commercial_it", commercialITCodes)),
		defense:    recognised(c.code("department", defenseCodes)), abroad: c.code("country", domesticCodes) == unknownCode,
	}
}

// serial is the number in a modification such as P00009.
func (t *transaction) serial() int {
	serial, _ := strconv.Atoi(strings.TrimFunc(t.modification, func(r rune) bool { return r < '0' || r > '9' })) // 0 if there is none
	return serial
}

// chronologically puts the base award first, and settles a day's actions by their numbers.
func chronologically(a, b transaction) int {
	return cmp.Or(strings.Compare(a.award, b.award), int(bit(a.terms == nil))-int(bit(b.terms == nil)), cmp.Compare(a.signed, b.signed),
		cmp.Compare(a.serial(), b.serial()), strings.Compare(a.modification, b.modification), strings.Compare(a.number, b.number))
}

// award is the transactions of one contract, in order.
type award struct {
	Contract
	*terms
	history []transaction
	// nominalPrice is the base price in money of the day, and ceiling the deflated price with all options.
	nominalPrice, ceiling, lastEnd float64
	fault                          string
}

func (r *reader) foldAwards() error {
	slices.SortStableFunc(r.transactions, chronologically)
	var awards []*award
	lastAction := math.Inf(-1)
	for rest := r.transactions; len(rest) > 0; {
		history := leading(rest, func(t *transaction) string { return t.award })
		rest = rest[len(history):]
		a := r.withoutDuplicates(history)
		for _, t := range history {
			if t.signed > lastAction {
				lastAction = t.signed
			}
		}
		if a.terms != nil {
			if err := r.fold(a); err != nil {
				return err
			}
		}
		awards = append(awards, a)
	}
	r.Awards = len(awards)
	if r.options.EndedBy == "" && !math.IsInf(lastAction, 0) {
		r.options.EndedBy = dateOf(lastAction).Format("2006-01-02")
	}
	if len(r.options.PriceIndex) == 0 {
		r.note("Amounts are in money of the day; --price-index deflates them.")
	}
	r.selectSample(awards)
	return nil
}

// withoutDuplicates drops the transactions that overlapping downloads repeat.
func (r *reader) withoutDuplicates(history []transaction) *award {
	a := &award{Contract: Contract{ID: history[0].award}, terms: history[0].terms}
	seen := map[[2]string]transaction{}
	for _, t := range history {
		key := [2]string{t.modification, t.number}
		earlier, repeated := seen[key]
		if repeated && cmp.Or(cmp.Compare(t.signed, earlier.signed), cmp.Compare(t.end, earlier.end), cmp.Compare(t.obligation, earlier.obligation)) == 0 {
			r.drop(&t.origin, a.ID, reasonDuplicate)
			continue
		}
		if repeated {
			a.fault = "two different transactions have one number"
		}
		seen[key], a.history = t, append(a.history, t)
	}
	return a
}

// fold adds up an award's transactions. What the base award left unfunded of
// the base price counts against options and funding, so that the base price and
// the adjustments sum to all that was obligated.
func (r *reader) fold(a *award) error {
	base := &a.history[0]
	a.Seller, a.Offers, a.Attributes = a.seller, a.offers, base.attributes
	a.Solicited, a.FixedPrice = competed(a.extent), a.pricing == "J"
	a.BaseDays, a.lastEnd = base.end-max(base.signed, orElse(a.start, base.signed)), base.end
	for _, t := range a.history {
		if math.IsNaN(t.signed + t.obligation) {
			a.fault = cmp.Or(a.fault, "a transaction lacks its date or amount")
			continue
		}
		level := 1.0
		if year := strconv.Itoa(dateOf(t.signed).Year()); len(r.options.PriceIndex) > 0 {
			if level = r.options.PriceIndex[year]; level == 0 {
				return &table.Error{Source: t.file, Line: t.line, Problem: fmt.Sprintf("was signed in a year with no price level; add --price-index %s=LEVEL", year)}
			}
		}
		if t.terms != nil {
			price := orElse(t.terms.exercised, t.obligation)
			a.nominalPrice += price
			a.BasePrice += price / level
			a.ceiling += max(price, orElse(t.terms.potential, price)) / level
			a.PriceChange[options] += (t.obligation - price) / level
			continue
		}
		if !recognised(t.reason) {
			r.note("Modifications with no known reason count as administrative.")
		}
		end := orElse(t.end, a.lastEnd)
		a.PriceChange[kindOf(t.reason)] += t.obligation / level
		a.Delay[kindOf(t.reason)] += end - a.lastEnd
		a.lastEnd = end
	}
	for kind, change := range a.PriceChange {
		a.PriceChange[kind] = math.Round(100*change) / 100 // amounts that cancel leave no change
	}
	return nil
}

// competed includes D, full and open competition after the exclusion of sources, as in a set-aside.
func competed(extent string) bool {
	return extent == "A" || extent == "D" || extent == "F" || extent == "CDO"
}

func orElse(value, fallback float64) float64 {
	if math.IsNaN(value) {
		return fallback
	}
	return value
}
