package maths

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

const (
	// vocabulary is how many of the commonest tokens enter the principal components.
	vocabulary = 256
	// fewestRows is the least for which a category or token gets a column.
	fewestRows = 30
)

// logValue is the feature that holds the logarithm of an item's value.
const logValue = "log_value"

// itemDesign builds the features of appendix C.2, but for the principal components.
func itemDesign(t *Tabs, items []*Item, projects []*Project) *design {
	d := &design{}
	d.keep("constant", ones(len(items)))
	d.absorb(d.columns[0])
	d.add(logValue, mapped(items, func(i *Item) float64 { return math.Log(i.Value) }))
	for k, name := range t.ItemFeatures {
		d.add(name, mapped(items, func(i *Item) float64 { return i.Features[k] }))
	}
	d.addLevels("category", mapped(items, func(i *Item) string { return i.Category }), fewestRows)
	d.addProject(t, projects, fewestRows)
	d.addUses(items)
	return d
}

func (d *design) addComponents(items []*Item, components int) {
	for k, scores := range principalComponents(mapped(items, (*Item).tokens), components) {
		if rest := d.absorb(scores); rest != nil {
			rest = slices.Clone(rest)
			rescale(rest, math.Sqrt(float64(len(rest))))
			d.keep(fmt.Sprint("component_", k+1), rest)
		}
	}
}

// addUses adds how each kind of item is used across projects. An item's own
// final quantity is left out of its history, or it would predict itself.
func (d *design) addUses(items []*Item) {
	type history struct{ uses, single, finals, unused float64 }
	kinds := map[[2]string]*history{}
	of := func(i *Item) *history {
		key := i.kind()
		if kinds[key] == nil {
			kinds[key] = &history{}
		}
		return kinds[key]
	}
	unused := 0.0
	for _, i := range items {
		h := of(i)
		h.uses, h.single = h.uses+1, h.single+numeric.Indicator(i.Quantity == 1)
		h.finals, h.unused = h.finals+numeric.Indicator(i.HasFinal()), h.unused+numeric.Indicator(i.Final == 0)
		unused += numeric.Indicator(i.Final == 0)
	}
	d.add("log_uses", mapped(items, func(i *Item) float64 { return math.Log(of(i).uses) }))
	d.add("single_unit_share", mapped(items, func(i *Item) float64 { return of(i).single / of(i).uses }))
	if unused >= fewestRows {
		d.add("unused_share", mapped(items, func(i *Item) float64 {
			return (of(i).unused - numeric.Indicator(i.Final == 0)) / (of(i).finals - numeric.Indicator(i.HasFinal()))
		}))
	}
}

// tokens lists the beginnings of the item's code and the words of its description.
func (i *Item) tokens() (tokens []string) {
	code := []rune(i.Code)
	for n := 1; n <= min(len(code), 4); n++ {
		tokens = append(tokens, "#"+string(code[:n]))
	}
	for _, word := range strings.FieldsFunc(i.Description+" "+i.Code,
		func(r rune) bool { return !unicode.IsLetter(r) }) {
		if len(word) > 2 && !slices.Contains([]string{"and", "the", "for", "with"}, word) &&
			!slices.Contains(tokens, word) {
			tokens = append(tokens, word)
		}
	}
	return tokens
}

// principalComponents returns the rows' scores on the leading components of
// their token indicators, by orthogonal iteration, whose bits are reproducible.
func principalComponents(rows [][]string, components int) (scores [][]float64) {
	counts, index := tally(slices.Concat(rows...)), map[string]int{}
	var shares []float64
	for _, token := range commonest(counts, vocabulary) {
		if counts[token] >= fewestRows {
			index[token], shares = len(shares), append(shares, float64(counts[token])/float64(len(rows)))
		}
	}
	n := len(shares)
	coded := mapped(rows, func(tokens []string) (codes []int) {
		for _, token := range tokens {
			if k, known := index[token]; known {
				codes = append(codes, k)
			}
		}
		return codes
	})
	covariance := make([]float64, n*n)
	for _, codes := range coded {
		for _, j := range codes {
			for _, k := range codes {
				covariance[j*n+k] += 1 / float64(len(rows))
			}
		}
	}
	for j, share := range shares {
		numeric.AddScaled(covariance[j*n:][:n], -share, shares)
	}
	stream, axes := random.New(0, "scaling components", 0, 0), make([][]float64, min(components, n))
	for k := range axes {
		axes[k] = mapped(shares, func(float64) float64 { return stream.NormFloat64() })
	}
	for range 60 {
		var next design
		for _, axis := range axes {
			product := make([]float64, n)
			for j := range product {
				product[j] = numeric.Dot(axis, covariance[j*n:])
			}
			next.absorb(product)
		}
		axes = next.basis
	}
	return mapped(axes, func(axis []float64) []float64 {
		return mapped(coded, func(codes []int) (score float64) {
			for _, k := range codes {
				score += axis[k]
			}
			return score
		})
	})
}
