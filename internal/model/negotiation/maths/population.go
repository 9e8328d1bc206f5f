package maths

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// PopulationSpec gives the parameters that fit estimates, under the names of summary.csv.
type PopulationSpec struct {
	PriceNoise float64                       `toml:"price_noise"`
	EntryShare float64                       `toml:"entry_cost_share"`
	Attributes []AttributeSpec               `toml:"attribute"`
	Parameters map[string]map[string]float64 `toml:"parameters"`
}

// AttributeSpec is a yes-or-no attribute, independent of the others.
type AttributeSpec struct {
	Name      string  `toml:"name"`
	Scope     string  `toml:"scope"`
	Frequency float64 `toml:"frequency"`
}

const simulatedOutcomePoints = 40

// Population draws projects, and plays the equilibrium of each.
type Population struct {
	PopulationSpec
	*layout
	attributes []contracts.Attribute
	theta      []float64
	rules      [][]chances
	supplies   map[string]*supply // by project attributes
}

// NewPopulation checks a spec and prepares to draw from it.
func NewPopulation(spec PopulationSpec) (*Population, error) {
	p := &Population{PopulationSpec: spec, supplies: map[string]*supply{}}
	return p, p.prepare()
}

// Columns lists the attributes in the order of a contract's.
func (p *Population) Columns() []contracts.Attribute { return p.attributes }

func (p *Population) prepare() error {
	if !(p.PriceNoise >= 0 && p.PriceNoise <= 2 && p.EntryShare >= 0 && p.EntryShare <= 0.5) {
		return fmt.Errorf("price_noise is %v and entry_cost_share %v; give them from 0 to 2 and from 0 to 0.5", p.PriceNoise, p.EntryShare)
	}
	scopeOf := func(a AttributeSpec) int { return slices.Index(contracts.ScopeNames[:], a.Scope) }
	slices.SortStableFunc(p.Attributes, func(a, b AttributeSpec) int { return scopeOf(a) - scopeOf(b) })
	for _, a := range p.Attributes {
		taken := slices.ContainsFunc(p.attributes, func(other contracts.Attribute) bool { return other.Name == a.Name })
		if a.Name == "" || taken || scopeOf(a) < 0 || !(a.Frequency >= 0 && a.Frequency <= 1) {
			return fmt.Errorf("attribute %q needs a name of its own, a scope (project, agency or market) and a frequency from 0 to 1", a.Name)
		}
		p.attributes = append(p.attributes, contracts.Attribute{Name: a.Name, Scope: contracts.Scope(scopeOf(a))})
	}
	p.layout = newLayout(p.attributes, DefaultMethod())
	p.theta = make([]float64, len(p.names))
	for _, block := range slices.Sorted(maps.Keys(p.Parameters)) {
		for _, term := range slices.Sorted(maps.Keys(p.Parameters[block])) {
			name := block + "[" + term + "]"
			at := slices.Index(p.names, name)
			if at < 0 {
				return fmt.Errorf("there is no parameter %s; %s", name, usage.Hint(name, p.names))
			}
			if p.theta[at] = p.Parameters[block][term]; !finite(p.theta[at]) {
				return fmt.Errorf("%s must be finite", name)
			}
		}
	}
	for at, name := range p.names {
		if block, _, _ := strings.Cut(name, "["); p.Parameters[block] == nil && p.hasTruth(at) {
			return fmt.Errorf("[parameters] lacks %s; add it, with any terms that are not 0", block)
		}
	}
	p.rules = p.delayRules(p.theta, simulatedOutcomePoints)
	return nil
}

func (p *Population) drawShare(x []float64, random *rand.Rand) (float64, error) {
	law := distuv.Beta{Alpha: math.Exp(p.alpha.value(p.theta, x)), Beta: math.Exp(p.theta[p.beta.at]), Src: random}
	for tries := 0; tries < 100_000 && law.Alpha > 0 && law.Beta > 0 && finite(law.Alpha+law.Beta); tries++ {
		if share := law.Rand(); share >= LowestShare && share <= HighestShare {
			return share, nil
		}
	}
	return 0, usage.Errorf("log_share_alpha and log_share_beta leave the share of low-cost sellers almost no chance between %v and %v; bring them nearer 0", LowestShare, HighestShare)
}

// Draw returns a contract, and the share of low-cost sellers that it had.
func (p *Population) Draw(random *rand.Rand) (c contracts.Contract, share float64, err error) {
	for _, a := range p.Attributes {
		c.Attributes = append(c.Attributes, byte(numeric.Indicator(random.Float64() < a.Frequency)))
	}
	x, family := withConstant(c.Attributes), string(c.Attributes[:p.lowCost.attributes-1])
	if share, err = p.drawShare(x, random); err != nil {
		return c, 0, err
	}
	if p.supplies[family] == nil {
		sellers := p.supply(p.theta, x, p.rules)
		p.supplies[family] = &sellers
	}
	low, extra := p.initialCosts(p.theta, x, share)
	m := p.supplies[family].menu(share, low, extra, p.EntryShare, 0)
	b := newBuyer(&m, boundedIntensity(math.Exp(p.intensity.withShare(p.theta, p.intensity.value(p.theta, x), highShare(share)))))
	b.solicitationMean, b.solicitationSD = p.solicitation.withShare(p.theta, p.solicitation.value(p.theta, x), share), p.solicitationSD(p.theta)
	b.play(&c, random)
	c.BasePrice *= math.Exp(p.PriceNoise * (random.NormFloat64() - p.PriceNoise/2))
	p.drawOutcomes(&c, x, m.odds, random)
	return c, share, nil
}

// drawOutcomes books a high-cost contract's reward as a change of the first kind.
func (p *Population) drawOutcomes(c *contracts.Contract, x []float64, odds float64, random *rand.Rand) {
	law, changed := p.outcomeLaw(p.theta, x), 0
	happens := func(chance chances) bool {
		if c.FixedPrice {
			return random.Float64() < chance.low
		}
		return random.Float64() < chance.high
	}
	for kind, k := range p.kinds {
		if happens(law.delays[kind][1]) {
			shape, scale := k.delayLaw(p.theta, c.FixedPrice)
			c.Delay[kind] = c.BaseDays * distuv.Gamma{Alpha: shape, Beta: 1 / scale, Src: random}.Rand()
		}
		if happens(law.changes[kind][int(numeric.Indicator(c.Delay[kind] > 0))][1]) {
			size := k.changeSize.of(p.theta)
			c.PriceChange[kind], changed = size[0]+math.Exp(size[1])*random.NormFloat64(), changed|1<<kind
		}
	}
	if !c.FixedPrice {
		delayed, ratio := p.seenDelays(p.theta, c)
		both, _ := law.changeChances(delayed, changed)
		both = both.times(law.delayChances(delayed))
		c.PriceChange[0] += p.seller(p.theta, x).reward(odds, 1-ratio*both.low/both.high)
	}
}
