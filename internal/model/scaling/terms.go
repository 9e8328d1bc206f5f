package scaling

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// statedBound finds a bound on a price in a description, as in "Mobilization, Max$67,700.00" or "Min $180/hour".
// It needs a sign of money, since "max 3/8 inch" bounds no price.
var statedBound = regexp.MustCompile(
	`\b(max|min|not to exceed|nte)(?:imum)?\b[ .:=(]*(?:(?:bid|price|amount|allowed|of)[ .:=]*)*(?:us)?[$£€] ?` +
		`(\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+(?:\.\d+)?)( ?/|\s+per\b|\s+each\b)?`)

// statedBounds returns the lowest and the highest unit price that a description allows, or zeros. An amount
// is for the whole quantity if it names no unit and lies nearer to the item's value than to its unit cost.
func statedBounds(description string, quantity, cost float64) (low, high float64) {
	if !strings.ContainsAny(description, "$£€") {
		return 0, 0
	}
	for _, found := range statedBound.FindAllStringSubmatch(description, -1) {
		price, _ := strconv.ParseFloat(strings.ReplaceAll(found[2], ",", ""), 64) // the pattern is a number's
		if found[3] == "" && math.Abs(math.Log(price/(quantity*cost))) < math.Abs(math.Log(price/cost)) {
			price /= quantity
		}
		if found[1] == "min" {
			low = price
		} else {
			high = price
		}
	}
	return low, high
}

// addTerms reads an item's bounds, and whether it is a lump sum. A column decides before the description,
// whose bound counts only if most bids keep it. It reports a bound that they do not.
func addTerms(i *maths.Item, row *bids.Item, firstDetail int) (broken bool) {
	low, high := statedBounds(row.Description, i.Quantity, i.Value/i.Quantity)
	kept := func(bound, side float64) float64 {
		breaking := 0.0
		for _, p := range row.Prices {
			breaking += numeric.Indicator(side*(p.Unit-bound) > 1e-6*bound)
		}
		if bound > 0 && 2*breaking > float64(len(row.Prices)) {
			broken = true
			return 0
		}
		return bound
	}
	if !bids.At(row.Details, minimumDetail).Given {
		i.Floor = i.Quantity * kept(low, -1)
	}
	if given := bids.At(row.Details, firstDetail+maximumDetail); given.Given {
		i.Cap = i.Quantity * max(given.Number, 0)
	} else {
		i.Cap = i.Quantity * kept(high, 1)
	}
	if marked := bids.At(row.Details, firstDetail+lumpSumDetail); marked.Given {
		i.LumpSum = marked.Number != 0
	} else {
		i.LumpSum = namesLumpSum(row.Unit) ||
			row.Unit == "" && i.Quantity == 1 && strings.Contains(row.Description, "lump sum")
	}
	return broken
}

func namesLumpSum(unit string) bool {
	letters := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, unit)
	return slices.Contains([]string{"ls", "lsum", "lump", "lumpsum", "lps", "lpsm", "sum", "job"}, letters)
}

// inferLumpSums marks the pay items that always have one unit, and that ended as one in five or more uses.
func inferLumpSums(t *maths.Tabs) {
	const fewestUses = 5
	unchanged := map[[2]string]float64{}
	for _, p := range t.Projects {
		for _, i := range p.Items {
			kind := [2]string{i.Code, i.Description}
			unchanged[kind] += numeric.Indicator(i.HasFinal())
			if i.Quantity != 1 || i.HasFinal() && i.Final != 1 {
				unchanged[kind] = math.Inf(-1)
			}
		}
	}
	for _, p := range t.Projects {
		for k := range p.Items {
			i := &p.Items[k]
			i.LumpSum = i.LumpSum || unchanged[[2]string{i.Code, i.Description}] >= fewestUses
		}
	}
}
